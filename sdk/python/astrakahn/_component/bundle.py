"""Keeps the modules that a build did not import, for an `import` at run time.

The standard library imports codecs, `_strptime` and much else on first use, and so do
packages. An instance has no files, so their source goes into the snapshot, compressed.
"""

import importlib
import os
import re
import sys
import zlib
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from .._mounts import AUTHOR, PACKAGES, STANDARD_LIBRARY

# These need a screen, a terminal or an installation, and are large.
_USELESS = frozenset(
    {"_pyrepl", "curses", "ensurepip", "idlelib", "pydoc_data", "test", "tkinter", "turtle"}
    | {"turtledemo", "venv"}
)


class _Bundle:
    """A finder and a loader, as `importlib` defines them."""

    def __init__(self) -> None:
        self.modules: dict[str, tuple[str, bytes]] = {}

    def add(self, name: str, path: str) -> None:
        if name not in self.modules and name not in sys.modules:
            self.modules[name] = (path, zlib.compress(_source(path)))

    def find_spec(self, name: str, _path: object, _target: object = None) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        path = self.modules[name][0]
        is_package = path.endswith("/__init__.py")
        spec = ModuleSpec(name, self, origin=path, is_package=is_package)  # type: ignore[arg-type]
        spec.has_location = True
        return spec

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path, source = self.modules[module.__name__]
        exec(compile(zlib.decompress(source), path, "exec", dont_inherit=True), vars(module))


def install() -> None:
    """Replaces imports from files with imports from memory."""
    # Compiling this one would cost each instance more than all the rest of its start.
    if "datetime" in sys.modules:
        importlib.import_module("_strptime")
    bundle = _Bundle()
    for name, path in _modules(STANDARD_LIBRARY):
        if name.partition(".")[0] not in _USELESS:
            bundle.add(name, path)
    for name, path in (*_modules_in_use(), *_modules(PACKAGES)):
        bundle.add(name, path)
    sys.meta_path[sys.meta_path.index(PathFinder)] = bundle


def _modules(folder: str, package: str = "") -> Iterator[tuple[str, str]]:
    """The name and path of each module in a folder and below it."""
    for entry in os.scandir(folder):
        stem = entry.name.removesuffix(".py")
        if "." in stem or stem in ("__init__", "__pycache__"):
            continue
        if entry.is_dir():
            if inner := list(_modules(entry.path, f"{package}{stem}.")):
                yield package + stem, f"{entry.path}/__init__.py"
                yield from inner
            elif os.path.exists(f"{entry.path}/__init__.py"):
                yield package + stem, f"{entry.path}/__init__.py"
        elif entry.name.endswith(".py"):
            yield package + stem, entry.path


def _modules_in_use() -> Iterator[tuple[str, str]]:
    """The author's modules that are imported, or named by one that is in use.

    A script that merely lies beside the boxes must not be shipped in the component.
    """
    unused = dict(_modules(AUTHOR))
    words: set[str] = set()
    while found := [n for n in unused if n in sys.modules or n.partition(".")[0] in words]:
        for name in found:
            path = unused.pop(name)
            words.update(re.findall(r"\w+", _source(path).decode(errors="replace")))
            yield name, path


def _source(path: str) -> bytes:
    """A namespace package has no `__init__.py`, and is given an empty one."""
    return Path(path).read_bytes() if os.path.exists(path) else b""
