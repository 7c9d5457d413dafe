"""Which format a file is in: by its content where that tells, and otherwise by its name."""

import re

from tsgraph.errors import InputError
from tsgraph.graphs.read.formats.by_networkit import looks_like_metis
from tsgraph.graphs.read.reading import shown
from tsgraph.graphs.read.unpack import File, zip_document

FORMATS = "edgelist matrix adjlist xlsx parquet matrixmarket npz pajek gml graphml gexf dot lgl dl json metis networkit"
_ALIASES = {
    **dict.fromkeys(["csv", "tsv", "txt", "table"], "table"),
    **dict.fromkeys(["ncol", "snap", "konect", "edges"], "edgelist"),
    **dict.fromkeys(["xls", "ods", "excel"], "xlsx"),
    **{"mtx": "matrixmarket", "net": "pajek", "gv": "dot", "npy": "npz", "nkbg": "networkit", "graph": "metis"},
}
_BINARY = {
    b"PAR1": "parquet",
    b"ARROW1": "parquet",
    b"\xd0\xcf\x11\xe0": "xlsx",
    b"\x93NUMPY": "npz",
    b"nkbg00": "networkit",
}
_REFUSED = {
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive of a kind that tsgraph does not unpack",
    rb"RD[XA][23]\n|X\n\x00\x00\x00": "R data",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a document or a picture",
    rb"SQLite format 3": "an SQLite database",
    rb"version https://git-lfs": "only a Git LFS pointer to the real file",
    rb"(?i)\s*(<!doctype html|<html)": "a web page, perhaps saved in place of a download",
}
_XML_START = r"\s*(?:(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)\s*)*+<(?:\w+:)?"
_DOT_START = r"(?:\s+|//[^\n]*|#[^\n]*|/\*.*?\*/)*+"
_TEXT = {
    "graphml": _XML_START + r"graphml\b",
    "gexf": _XML_START + r"gexf\b",
    "matrixmarket": r"\s*%+\s*MatrixMarket",
    "dot": _DOT_START + r'(?:strict\s+)?(?:di)?graph\b\s*(?:"(?:[^"\\]|\\.)*"|[^\s{,;]+)?' + _DOT_START + r"\{",
    "gml": r'(?:\s+|#[^\n]*|(?!graph\b)\w+\s+(?:"[^"]*"|[\d.]+))*+graph\s*\[',
    "pajek": r"(?:[^\n]*\n){0,500}?[ \t]*\*vertices\s+\d",
    "dl": r"\s*dl[\s,]+(?:n|nr|nc|format)\s*[=\s]\s*\w+[^\n]*\n.*?\bdata\s*:",
    "json": r'\s*\{\s*"[^"\n]*"\s*:',
}
_BY_NAME = {"mtx": "matrixmarket", **{name: name for name in ("lgl", "adjlist", "graphml", "gexf", "gml", "dot")}}


def given_format(choice: str) -> str:
    name = choice.lower().removeprefix(".")
    if name not in FORMATS.split() and name not in _ALIASES:
        raise InputError(f"there is no format {shown(choice)}. Give --format one of: {', '.join(FORMATS.split())}.")
    return _ALIASES.get(name, name)


def binary_format(file: File) -> str | None:
    """The format of a file that is not text. Those that are never read are refused here by name."""
    head = file.head(64)
    for magic, what in _REFUSED.items():
        if re.match(magic, head):
            raise InputError(f"it is {what}. Give the graph as a CSV of edges, or in another graph format.")
    if head.startswith(b"PK\x03\x04"):
        return zip_document(file.path)
    is_text = re.fullmatch(rb"[^\x00-\x08\x0e-\x1f]*", head) is not None  # PAR1 is also a gene
    return next((name for magic, name in _BINARY.items() if head.startswith(magic) and not is_text), None)


def text_format(file: File) -> str:
    """The format of decoded text. "table" stands for an edge list or a matrix."""
    head = file.head().decode(errors="ignore")
    for name, start in _TEXT.items():
        if re.match(start, head, re.IGNORECASE | re.DOTALL):
            return name
    if head.lstrip().startswith("<?xml") and file.suffix not in _BY_NAME:
        raise InputError("it is XML, but neither GraphML nor GEXF. Export the graph as one of those.")
    if file.suffix in _BY_NAME:
        return _BY_NAME[file.suffix]
    lines = [line for line in head.split("\n")[:-1][:2000] if line.strip()]
    if _looks_like_lgl(lines):
        return "lgl"
    if looks_like_metis(file, named=file.suffix in ("graph", "metis")):
        return "metis"
    return "adjlist" if _looks_like_adjacency_list(lines) else "table"


def _looks_like_lgl(lines: list[str]) -> bool:
    """`# node` lines, each over its neighbours. In a table, a line with one cell would be an error."""
    heads = [line for line in lines if line.startswith("#")]
    rest = [line for line in lines if not line.startswith("#")]
    if not rest or not lines[0].startswith("#") or not all(re.fullmatch(r"# \S+\s*", line) for line in heads):
        return False
    if not all(re.fullmatch(r"[^\s,;|]+(\s+[\d.eE+-]+)?\s*", line) for line in rest):
        return False
    return all(len(line.split()) == 1 for line in rest) or heads != lines[: len(heads)]


def _looks_like_adjacency_list(lines: list[str]) -> bool:
    """networkx's stamp; or lines each led by a node of its own, with a colon or in numbers of many different counts."""
    rows = [line.split() for line in lines if not line.startswith(("#", "%"))]
    if len(lines) > 2 and lines[0].startswith("#") and lines[1].startswith("# GMT "):
        return True
    if len({row[0] for row in rows}) < len(rows):
        return False
    if rows and all(re.fullmatch(r"\w+:", row[0]) for row in rows):
        return True
    lengths = {len(row) for row in rows}
    numbers = all(word.isdecimal() for row in rows for word in row)
    return numbers and len(lengths) > 2 and max(lengths) > 3 and not any("\t\t" in line for line in lines)
