"""Compiling kernels with numba, and caching them on disk."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching
from numba.core.event import Event, Listener, install_listener

from tsgraph import progress

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def compile_cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """`numba.njit`, releasing the GIL and cached on disk.

    numba's own cache watches only the kernel's file, though compiled code also holds the kernels, constants and tuple
    layouts that the file imports; and it refuses to start without a writable folder. This one watches those imports
    too. Where it cannot write, it reads what is cached and compiles the rest in memory.
    """
    compiled: Any = numba.njit(**{"nogil": True, **options})(function)
    compiled._cache = _Cache(function)
    return compiled


def reporting_compilation() -> AbstractContextManager[object]:
    """Report a stage whenever a kernel is compiled inside the block. One loaded from the cache reports nothing."""
    return install_listener("numba:compile", _Reporter())


class _Reporter(Listener):
    def on_start(self, event: Event) -> None:
        progress.report("compiling, on first use only")

    def on_end(self, event: Event) -> None:
        pass


class _Locator(caching._CacheLocator):
    """Tells numba where a kernel is cached. The sources' hash is in the file's name, so versions can share a folder."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._folder = _cache_folder(Path(file).parent)
        self._hash = _source_hash(Path(file), function.__module__)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._hash

    def get_disambiguator(self) -> str:
        return self._hash[:12]


class _Cache(caching.FunctionCache):
    """A cache that cannot be read or written costs time, and is no error."""

    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = (_Locator,)  # type: ignore[assignment]

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


@cache
def _cache_folder(package: Path) -> Path:
    """The first writable one of NUMBA_CACHE_DIR, `__pycache__` and the user's cache; failing that, the first."""
    folders = [package / "__pycache__"]
    if os.path.expanduser("~") != "~":  # a container's user may have no home
        folders.append(platformdirs.user_cache_path("tsgraph", appauthor=False) / "kernels")
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen, "tsgraph").absolute())
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return folders[0]


@cache
def _source_hash(file: Path, module: str) -> str:
    """A hash of a module and of the modules of its own project that it imports, directly or not."""
    project = module.partition(".")[0]
    root = file.parents[module.count(".")]
    files = [file]
    digest = hashlib.sha256()
    for reached in files:
        source = reached.read_bytes()
        digest.update(source)
        for origin, names in _IMPORT.findall(source):
            parts = origin.decode().split(".")
            if parts[0] == project:
                path = root.joinpath(*parts)
                modules = [path, *(path / name.decode() for name in re.findall(rb"\w+", names))]
                found = [each.with_suffix(".py") for each in modules]
                files += [each for each in found if each not in files and each.is_file()]
    return digest.hexdigest()
