"""Time and peak memory, with the peers in the same run. Each contestant has a process of its own.

ops/benchmark speed standard       500,000 nodes and 10 million edges, k = 50
ops/benchmark speed scaling        each stage at 1 and at 10 million edges
ops/benchmark speed journals FILE  the whole command beside Paris, and the light commands
"""

import argparse
import multiprocessing
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from ops.benchmarks import peers
from ops.benchmarks.meter import Meter
from ops.benchmarks.tables import print_table
from tsgraph import progress
from tsgraph.compute.partitions import match_blocks, overlaps
from tsgraph.compute.sparse import symmetrised
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.synthesis import synthesis
from tsgraph.graphs.read.source import read_graph
from tsgraph.models.families import random_tree
from tsgraph.models.planted import Planted, plant

K = 50
OURS = {
    "The same recipe, tuned": FitOptions(k=K, method="paper", normalize=True, estimator="positive", cutoff=None),
    "Default, k given": FitOptions(k=K),
    "Default, `--k auto`": FitOptions(),
}
BASELINE = "Baseline: the paper's recipe in plain SciPy"
PEERS = {
    BASELINE: peers.plain_scipy,
    "networkit PLM": peers.plm,
    "igraph Leiden": peers.leiden,
    "scikit-network Paris": peers.paris,
    "Infomap": peers.infomap,
}


def standard_graph(nodes: int, seed: int) -> Planted:
    return plant(random_tree(K, seed), nodes, 40, theta_sigma=0.8, seed=seed)


def contend(name: str, saved: Path, results: Any) -> None:
    planted = pickle.loads(saved.read_bytes())
    if name in OURS:
        synthesis(standard_graph(3000, 0).graph, OURS[name])  # loads the kernels, as a worker has them
        step = lambda: synthesis(planted.graph, OURS[name]).blocks  # noqa: E731
    else:
        step = PEERS[name](symmetrised(planted.graph.adjacency, dtype=float), K, 0)
    with Meter() as meter, progress.listening(meter.enter):
        blocks = step()
    shared = overlaps(planted.blocks, blocks, K, max(blocks.max() + 1, K))
    misplaced = 1 - shared[range(K), match_blocks(shared)].sum() / len(blocks)
    found = int((shared.sum(axis=0) > 100).sum())
    results.put((meter.total, meter.peak, found, misplaced, dict(meter.seconds), dict(meter.peaks)))


def race(name: str, saved: Path, limit: float, repeats: int) -> tuple | None:
    """The run of median time; None if one takes longer than `limit` seconds."""
    context, runs = multiprocessing.get_context("spawn"), []
    for _ in range(repeats):
        results = context.SimpleQueue()
        process = context.Process(target=contend, args=(name, saved, results))
        process.start()
        process.join(limit)
        if process.is_alive():
            process.kill()
            return None
        if process.exitcode:
            sys.exit(f"{name} failed.")
        runs.append(results.get())
    return sorted(runs, key=lambda run: run[0])[repeats // 2]


def saved_graph(folder: Path, nodes: int, seed: int) -> Path:
    path = folder / f"{nodes}.pickle"
    path.write_bytes(pickle.dumps(standard_graph(nodes, seed)))
    return path


def standard(arguments: argparse.Namespace, folder: Path) -> None:
    saved, slow = saved_graph(folder, 500_000, arguments.seed), list(PEERS)[2:]
    names = [BASELINE, *OURS, "networkit PLM", *([] if arguments.quick else slow)]
    runs = {name: race(name, saved, arguments.limit, 1 if name in slow else arguments.repeats) for name in names}
    rows = [
        [name, f"{run[0]:.1f}", f"{runs[BASELINE][0] / run[0]:.1f}", f"{run[1]:.1f}", run[2], f"{run[3]:.1%}"]
        if run
        else [name, f"stopped at {arguments.limit:.0f}", "", "", "", ""]
        for name, run in runs.items()
    ]
    print_table(["Method", "Seconds", "Times the baseline's speed", "Peak GB", "Blocks", "Misplaced"], rows)


def scaling(arguments: argparse.Namespace, folder: Path) -> None:
    small, large = (
        race("Default, k given", saved_graph(folder, nodes, arguments.seed), arguments.limit, arguments.repeats)
        for nodes in (50_000, 500_000)
    )
    stages = [(s, small[4][s], large[4][s], small[5][s], large[5][s]) for s in large[4] if large[4][s] > 0.02]
    rows = [
        [stage, f"{a:.2f}", f"{b:.2f}", f"{b / a:.1f}", f"{c:.2f}", f"{d:.2f}", f"{d / c:.1f}"]
        for stage, a, b, c, d in [*stages, ("all", small[0], large[0], small[1], large[1])]
    ]
    print_table(["Stage", "Seconds, 1M edges", "10M", "Ratio", "Peak GB, 1M", "10M", "Ratio"], rows)


def journals(arguments: argparse.Namespace, folder: Path) -> None:
    def command(*words: str, fresh: bool = False) -> float:
        home = tempfile.mkdtemp(dir=folder) if fresh else str(folder)
        began = time.perf_counter()
        environment = os.environ | {"TSGRAPH_HOME": home, "TSGRAPH_DATABASE_URL": ""}
        subprocess.run([sys.executable, "-m", "tsgraph", *words], env=environment, check=True, capture_output=True)
        return time.perf_counter() - began

    def paris() -> float:
        step = peers.paris(symmetrised(read_graph(arguments.file, None).adjacency, dtype=float), 100, 0)
        with Meter() as meter:
            step()
        return meter.total

    command("fit", arguments.file, "--k", "100")
    contestants = {
        "`tsgraph fit --k 100`, from the file to a new database": lambda: command(
            "fit", arguments.file, "--k", "100", fresh=True
        ),
        "The same with `--k auto`": lambda: command("fit", arguments.file, fresh=True),
        "Paris, on the graph in memory": paris,
        "`tsgraph --help`": lambda: command("--help"),
        "`tsgraph job list`": lambda: command("job", "list"),
        "`tsgraph sql`": lambda: command("sql", "SELECT label FROM blocks"),
    }
    times = {name: statistics.median(run() for _ in range(arguments.repeats)) for name, run in contestants.items()}
    print_table(["Work", "Seconds"], [[name, f"{seconds:.2f}"] for name, seconds in times.items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["standard", "scaling", "journals"])
    parser.add_argument("file", nargs="?")
    parser.add_argument("--seed", type=int, default=2000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--limit", type=float, default=120, help="seconds after which a contestant is stopped")
    parser.add_argument("--quick", action="store_true", help="leave out Leiden, Paris and Infomap")
    arguments = parser.parse_args()
    if arguments.part == "journals" and not arguments.file:
        parser.error("name the journals' edge list")
    with tempfile.TemporaryDirectory() as folder:
        {"standard": standard, "scaling": scaling, "journals": journals}[arguments.part](arguments, Path(folder))


if __name__ == "__main__":
    main()
