"""How much a file may hold. The limits stand well above real use, so that a damaged file is refused quickly."""

from tsgraph.errors import InputError

MIB = 1 << 20
FILE_BYTES = 32 << 30  # packed or unpacked
FREELY_UNPACKED_BYTES = 256 * MIB  # past this, a file may grow only EXPANSION times
EXPANSION = 200
PACKING_LAYERS = 3
LINE_BYTES = 32 * MIB
TABLE_LINE_BYTES = 2 * MIB
COLUMNS = 50_000
NODES = 20_000_000
EDGES = 500_000_000
NESTING = 100


def long_table_line(line: int) -> InputError:
    return InputError(
        f"line {line}: it is longer than a table's limit of {TABLE_LINE_BYTES // MIB} MiB. Put one edge a line."
    )


def check_size(nodes: int = 0, edges: int = 0) -> None:
    """Refuse a graph that is, or says it is, too large."""
    for count, limit, things in (nodes, NODES, "nodes"), (edges, EDGES, "edges"):
        if count > limit:
            raise InputError(f"it has {count:,} {things}, and the limit is {limit:,}. Give a part of the graph.")
