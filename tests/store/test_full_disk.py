"""A SQLite database on a small file system of its own, which really fills."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from tests.cli.running import tsgraph
from tsgraph.graphs.build import graph_from_arrays
from tsgraph.settings import load_settings
from tsgraph.store.engine.database import DiskFull
from tsgraph.store.engine.schema import open_database
from tsgraph.store.records.graphs import add_graph

MB = 1 << 20


def test_space_can_be_freed_after_a_failed_add_and_on_a_disk_that_another_program_has_filled(tmp_path):
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-ec", 'mount -t tmpfs -o size=16m none "$0"; "$@"']
    if not shutil.which("unshare") or subprocess.run([*mounted, tmp_path, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot mount a file system in a namespace of its own")
    command = [*mounted, tmp_path, sys.executable, "-m", "tests.store.test_full_disk", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr


def add(name, nodes, edges):
    ends = np.random.default_rng(len(name)).integers(nodes, size=(2, edges))
    with open_database(load_settings().database_url) as database:
        add_graph(database, graph_from_arrays(nodes, *ends, directed=True), name)


def fill_and_free(disk):
    def free():
        return shutil.disk_usage(disk).free

    add("a", 20_000, 100_000)
    add("bb", 20_000, 50_000)
    before = free()
    with pytest.raises(DiskFull, match="graph remove"):
        add("too large", 400_000, 400_000)
    assert free() > before - MB / 4
    tsgraph("admin", "prune", "--yes")

    for name in ("bb", "a"):
        with suppress(OSError), (disk / "other").open("ab", buffering=0) as other:
            for _ in range(16 * MB // 4096):
                other.write(bytes(4096))
        assert free() == 0
        tsgraph("graph", "remove", name, "--yes")
        assert free() > MB
        tsgraph("admin", "doctor")


if __name__ == "__main__":
    os.environ["TSGRAPH_HOME"] = sys.argv[1]
    fill_and_free(Path(sys.argv[1]))
