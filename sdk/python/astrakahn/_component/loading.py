"""Imports the author's modules during a build, and says where they go wrong."""

import importlib
import json
import sys
from pathlib import Path

from .._declaration import Declaration, DeclarationError, declared
from .._mounts import AUTHOR, EXCHANGE
from .._refusal import place_of, summary_of, text_of


class BuildError(Exception):
    """Its text is all that the author is shown."""


def load_boxes() -> dict[str, Declaration]:
    entries: list[str] = json.loads(Path(EXCHANGE, "entries.json").read_bytes())
    for file in entries:
        _import(file)
    if not declared:
        raise BuildError(
            f"{', '.join(entries)}: there is no box; "
            "mark a function with @transductor, @inductor or @reductor"
        )
    boxes: dict[str, Declaration] = {}
    for box in declared:
        first = boxes.setdefault(box.name, box)
        if first is not box:
            raise BuildError(
                f"{box.place or 'a package'}: there is already a box `{box.name}`, "
                f"at {first.place or 'a package'}"
            )
    return boxes


def _import(file: str) -> None:
    name = file.removesuffix(".py")
    if "." in name or name in sys.stdlib_module_names or name == "astrakahn":
        why = "has a dot in it" if "." in name else "is taken by another module"
        raise BuildError(f"{file}: the name `{name}` {why}; rename the file")
    source = Path(AUTHOR, file).read_bytes()
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise BuildError(f"{file}: it is in UTF-16; save it as UTF-8")
    try:
        module = importlib.import_module(name)
    except BaseException as error:
        raise BuildError(_explain(error, file)) from None
    if module.__file__ != AUTHOR + file:
        raise BuildError(f"{file}: the name `{name}` is taken by a package; rename the file")


def _explain(error: BaseException, file: str) -> str:
    if isinstance(error, SyntaxError) and (error.filename or "").startswith(AUTHOR):
        place = f"{str(error.filename).removeprefix(AUTHOR)}:{error.lineno}"
        return f"{place}: {type(error).__name__}: {error.msg}"
    place = place_of(error) or file
    if isinstance(error, DeclarationError):
        return f"{place}: {text_of(error)}"
    return f"{place}: {summary_of(error)}{_hint(error)}"


def _hint(error: BaseException) -> str:
    if not isinstance(error, ModuleNotFoundError) or not error.name:
        return ""
    if error.name.partition(".")[0] in sys.stdlib_module_names:
        return "; Python for WebAssembly lacks that part of the standard library"
    return "; if it is from a package, name that in pyproject.toml or requirements.txt"
