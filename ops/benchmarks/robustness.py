"""How far the journals' trees agree when they are fitted with different k.

Usage: ops/benchmark robustness DATA_FOLDER
"""

import argparse
from itertools import combinations
from pathlib import Path

import tsgraph

MEASURES = ("nested_share", "adjusted_rand", "distance_correlation", "quartet_agreement", "robinson_foulds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds journals/citations.csv.gz")
    parser.add_argument("--k", type=int, nargs="+", default=[30, 70, 100, 200])
    arguments = parser.parse_args()
    fits = [tsgraph.synthesis(arguments.data / "journals" / "citations.csv.gz", k) for k in arguments.k]
    print(f"| k | k | {' | '.join(MEASURES)} |\n{'|---' * (len(MEASURES) + 2)}|")
    for first, second in combinations(fits, 2):
        comparison = first.compare(second)
        values = [getattr(comparison, measure) for measure in MEASURES]
        print(f"| {first.k} | {second.k} | {' | '.join('' if v is None else f'{v:.2f}' for v in values)} |")


if __name__ == "__main__":
    main()
