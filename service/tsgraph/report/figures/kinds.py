"""The kinds of figure and their file formats. Importing this does not load matplotlib."""

from pathlib import Path
from typing import Literal

from tsgraph.errors import InputError

FigureKind = Literal["tree", "rectangular", "fit", "branches", "k", "scree", "diagnostic", "bootstrap"]
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_figure_path(path: str | Path) -> Path:
    """`path`, if its ending names a format that figures are saved in and its folder exists."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"Cannot tell a figure format from the name {path.name!r}. End it with .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Make it, or choose another path.")
    return path
