"""The measures and the bookkeeping of ops/experiments."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ops.experiments.figures import draw
from ops.experiments.measures import clade_scores, recovery_scores
from ops.experiments.page import with_table
from ops.experiments.results import Results
from ops.experiments.studies import STUDIES
from tsgraph.models.families import balanced_tree, star_tree
from tsgraph.models.planted import plant
from tsgraph.trees.splits import relabel


def test_the_four_measures_ignore_how_blocks_are_numbered():
    planted, new = plant(balanced_tree(4), 100, 10, seed=0), np.array([2, 0, 3, 1])
    blocks = new[planted.blocks]
    blocks[:5] = -1
    scores = recovery_scores(planted, blocks, relabel(planted.tree, new), per_entry=False)
    assert scores == pytest.approx({"robinson_foulds": 0, "exact": 1, "b_error": 0, "misplaced": 0.05})
    # The star has the 4 entries for siblings right, and e^-1 for e^-2 in the other 8.
    scores = recovery_scores(planted, blocks, star_tree(4, 0.5), per_entry=True)
    error = np.sqrt(8) * (np.exp(-1) - np.exp(-2)) / 16
    assert scores == pytest.approx({"robinson_foulds": 1, "exact": 0, "b_error": error, "misplaced": 0.05})


def test_blocks_that_are_clades_score_best():
    tree = balanced_tree(8)
    assert clade_scores(tree, np.arange(8) // 4, keep_blocks=False) == {"clade_overlap": 1, "siblings_parted": 0}
    mixed = clade_scores(tree, np.arange(8) % 2, keep_blocks=False)
    assert mixed == pytest.approx({"clade_overlap": 4 / 7, "siblings_parted": 1})


def test_kept_results_reach_the_page_and_the_figure(tmp_path, monkeypatch):
    study = replace(STUDIES["star"], values=(4,))
    monkeypatch.setitem(STUDIES, "star", study)
    results = Results(tmp_path)
    for method in study.methods:
        assert results.replicates("star") == 0
        results.add("star", method, 4, 0, study.timed_run(4, method, 0))
    kept = Results(tmp_path)
    page = (Path(__file__).parents[2] / "docs" / "experiments.md").read_text(encoding="utf-8")
    section = with_table(page, kept, "star").split("<!-- star -->")[1].split("<!-- /star -->")[0]
    assert "Replicates: 1." in section and "|  | HCD-Spec | 1.000 |" in section
    draw(kept, "star", tmp_path / "star.png")
    assert (tmp_path / "star.png").read_bytes().startswith(b"\x89PNG")
    kept.forget("star", "paper")
    assert Results(tmp_path).replicates("star") == 0
