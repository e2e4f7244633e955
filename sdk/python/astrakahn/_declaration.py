"""What a decorator records about a box, and the mistakes that it can see at once."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from inspect import Parameter
from typing import Any

from ._mounts import AUTHOR
from ._passport import derive

REDUCTOR_CATEGORIES = ("DO", "DU", "MO", "MS", "MU")

_MOST_OUTPUTS = 256
_LONGEST_NAME = 128
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


class DeclarationError(Exception):
    """A box is declared wrongly."""


@dataclass(frozen=True)
class Declaration:
    function: Callable[..., Any]
    name: str
    category: str
    outputs: int
    passport: str | None
    prepare: Mapping[str, Callable[[Any], object]]

    @cached_property
    def signature(self) -> inspect.Signature:
        if sys.version_info >= (3, 14):
            from annotationlib import Format

            # An annotation may name a class that is defined further down.
            return inspect.signature(self.function, annotation_format=Format.FORWARDREF)
        return inspect.signature(self.function)

    @cached_property
    def operands(self) -> list[Parameter]:
        return [p for p in self.signature.parameters.values() if p.kind in _POSITIONAL]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {p.name: p for p in self.signature.parameters.values() if p.kind is p.KEYWORD_ONLY}

    @cached_property
    def takes_any_parameter(self) -> bool:
        return any(p.kind is p.VAR_KEYWORD for p in self.signature.parameters.values())

    @property
    def place(self) -> str | None:
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        if code is None or not code.co_filename.startswith(AUTHOR):
            return None
        return f"{code.co_filename.removeprefix(AUTHOR)}:{code.co_firstlineno}"

    def describe(self) -> dict[str, object]:
        return {
            "name": self.name,
            "category": self.category,
            "outputs": self.outputs,
            "encoding": "json",
            "help": (self.function.__doc__ or "").strip().partition("\n")[0].strip() or None,
            "passport": self._derived_passport() if self.passport is None else self.passport,
        }

    def _derived_passport(self) -> str | None:
        operands = [operand.name for operand in self.operands]
        return derive(self.function, operands, self.category, self.outputs)

    def check(self) -> None:
        flaw = self._flaw_in_options() or self._flaw_in_function()
        if flaw:
            raise DeclarationError(f"box `{self.name}`: {flaw}")

    def _flaw_in_options(self) -> str | None:
        if not isinstance(self.name, str) or not re.fullmatch(r"(?!\d)\w+", self.name):
            return "a name has letters, digits and `_`, and does not start with a digit"
        if len(self.name.encode()) > _LONGEST_NAME:
            return f"a name has at most {_LONGEST_NAME} bytes"
        if type(self.outputs) is not int or not 1 <= self.outputs <= _MOST_OUTPUTS:
            return f"`outputs` is a number from 1 to {_MOST_OUTPUTS}, not {self.outputs!r}"
        if not isinstance(self.passport, str | None):
            return "`passport` is a string"
        if not isinstance(self.prepare, Mapping) or not all(map(callable, self.prepare.values())):
            return "`prepare` maps the names of parameters to functions"
        for name in self.prepare:
            if name not in self.parameters:
                return f"`prepare` names `{name}`, which is not a keyword-only argument"
        return None

    def _flaw_in_function(self) -> str | None:
        function, operands = self.function, self.operands
        if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
            return "a box cannot be `async`"
        if self.category != "I" and inspect.isgeneratorfunction(function):
            return "only an inductor can `yield`"
        if self.category == "T":
            fits, usage = len(operands) == 1, "a transductor takes (message)"
        elif self.category == "I":
            fits = len(operands) == 2 and operands[1].default is not Parameter.empty
            usage = "an inductor takes (message, cursor=START)"
        else:
            fits, usage = len(operands) == 2, "a reductor takes (a, b)"
        return None if fits else f"{usage}, and any parameters after a `*`"


declared: list[Declaration] = []
