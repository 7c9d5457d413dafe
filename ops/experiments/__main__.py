"""Rerun the paper's simulation studies, and refresh the figures and tables of docs/experiments.md."""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from ops.experiments.figures import draw
from ops.experiments.page import image_name, with_table
from ops.experiments.results import Results
from ops.experiments.studies import METHODS, STUDIES
from tsgraph.compute.threads import thread_count

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    arguments = _arguments()
    results = Results(arguments.cache)
    for study in arguments.studies:
        for method in set(arguments.rerun) & set(STUDIES[study].methods):
            results.forget(study, method)
    _run(results, arguments)
    page = arguments.docs / "experiments.md"
    (arguments.docs / "images").mkdir(exist_ok=True)
    for study in arguments.studies:
        if count := results.replicates(study):
            draw(results, study, arguments.docs / "images" / image_name(study))
            page.write_text(with_table(page.read_text(encoding="utf-8"), results, study), encoding="utf-8")
        print(f"{study}: {count} complete replicates")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m ops.experiments", description=__doc__)
    parser.add_argument("--replicates", type=int, default=100, help="how many to have (default: the paper's 100)")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="start no new replicate after this long")
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES), help="run only these")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS), help="run only these")
    parser.add_argument("--rerun", nargs="+", choices=METHODS, default=[], help="discard these methods' kept results")
    parser.add_argument("--jobs", type=int, default=thread_count(), help="processes (default: one a core)")
    parser.add_argument("--cache", type=Path, default=ROOT / ".experiments_cache", help="where results are kept")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder that holds experiments.md")
    return parser.parse_args()


def _run(results: Results, arguments: argparse.Namespace) -> None:
    """Run the trials that are missing, a replicate at a time."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1")
    start = time.monotonic()
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        for replicate in range(arguments.replicates):
            if time.monotonic() - start > 60 * arguments.minutes:
                break
            trials = {
                (study, method, value): pool.submit(STUDIES[study].timed_run, value, method, replicate)
                for study in arguments.studies
                for value in STUDIES[study].values
                for method in STUDIES[study].methods
                if method in arguments.methods and not results.get(study, method, value, replicate)
            }
            for trial, future in trials.items():
                results.add(*trial, replicate, future.result())
            if trials:
                print(f"replicate {replicate + 1} done after {time.monotonic() - start:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
