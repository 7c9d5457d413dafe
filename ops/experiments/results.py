"""The trials' scores, kept in one file for each study and method so that a run can be stopped and taken up again."""

import json
from pathlib import Path

import numpy as np

from ops.experiments.measures import Scores
from ops.experiments.studies import STUDIES


class Results:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._scores: dict[tuple[str, str], dict[tuple[int, int], Scores]] = {}
        for name, study in STUDIES.items():
            for method in study.methods:
                path = self._path(name, method)
                rows = map(json.loads, path.read_text().splitlines() if path.exists() else [])
                self._scores[name, method] = {(row["value"], row["replicate"]): row for row in rows}

    def get(self, study: str, method: str, value: int, replicate: int) -> Scores | None:
        return self._scores[study, method].get((value, replicate))

    def add(self, study: str, method: str, value: int, replicate: int, scores: Scores) -> None:
        row = self._scores[study, method][value, replicate] = {"value": value, "replicate": replicate, **scores}
        with self._path(study, method).open("a") as file:
            print(json.dumps(row), file=file)

    def forget(self, study: str, method: str) -> None:
        self._scores[study, method] = {}
        self._path(study, method).unlink(missing_ok=True)

    def replicates(self, study: str) -> int:
        """How many replicates every method has at every value. Only these are reported."""
        trials = [(method, value) for method in STUDIES[study].methods for value in STUDIES[study].values]
        count = 0
        while all(self.get(study, method, value, count) for method, value in trials):
            count += 1
        return count

    def summary(self, study: str, method: str, measure: str) -> tuple[np.ndarray, np.ndarray]:
        """The measure's mean and its standard error, at each of the study's values."""
        scores, count = self._scores[study, method], self.replicates(study)
        table = np.array([[scores[value, r][measure] for r in range(count)] for value in STUDIES[study].values])
        return np.nanmean(table, axis=1), np.nanstd(table, axis=1) / np.sqrt(max(count - 1, 1))

    def _path(self, study: str, method: str) -> Path:
        return self._folder / f"{study}.{method}.jsonl"
