"""Derives a box's passport from its annotations.

With `R` bound to a TypedDict of `n: int`, `def inc(record: R) -> R` gives
`<{n: int || $rest} | | {n: int || $rest}>`.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from types import FunctionType
from typing import Any, TypeVar, get_args, get_origin

from .hints import annotations_of, names_around
from .reader import Reader
from .terms import ANY, Term, either, text, type_variables


def derive(
    function: Callable[..., Any], operands: Sequence[str], category: str, outputs: int
) -> str | None:
    """The passport, unless it would say nothing. `operands` names the positional arguments."""
    # A wrapper shows the annotations of the function in it, and may change its messages.
    if not isinstance(function, FunctionType) or hasattr(function, "__wrapped__"):
        return None
    hints, names = annotations_of(function), names_around(function)
    reader, writer = Reader(names, is_output=False), Reader(names, is_output=True)
    messages = operands[:1] if category in ("T", "I") else operands
    taken = [reader.term(hints.get(name, Any)) for name in messages]
    steps = [hints.get("return", Any)]
    if category == "I":
        steps = _members(writer, _yielded(writer, steps), 0, 2)
    ports = (
        [steps] if outputs == 1 else [_members(writer, steps, n, outputs) for n in range(outputs)]
    )
    sent = [writer.term(*_messages(writer, port)) for port in ports]

    if category.startswith("M"):
        taken = [either(*taken)]
    if len(messages) == 2:
        # A reduction of no steps sends its first message as it came.
        sent[0] = either(sent[0], taken[0])
    return _text(taken, sent)


def _messages(reader: Reader, hints: list[object]) -> list[object]:
    """The alternatives of these hints, less `None`, which sends nothing."""
    return [each for hint in hints for each in reader.alternatives(hint) if each is not None]


def _yielded(reader: Reader, hints: list[object]) -> list[object]:
    def item(hint: object) -> object:
        is_iterable = get_origin(hint) in (Iterator, Iterable, Generator, list)
        return get_args(hint)[0] if is_iterable and get_args(hint) else Any

    return [item(hint) for hint in _messages(reader, hints)]


def _members(reader: Reader, hints: list[object], index: int, length: int) -> list[object]:
    """What stands at `index` in tuples of this length."""

    def member(hint: object) -> object:
        members = get_args(hint) if get_origin(hint) is tuple else ()
        if members[1:] == (...,):
            return members[0]
        return members[index] if len(members) == length else Any

    return [member(hint) for hint in _messages(reader, hints)]


def _text(taken: list[Term], sent: list[Term]) -> str | None:
    given = [variable for term in taken for variable in type_variables(term)]
    passed = [variable for term in sent for variable in type_variables(term)]
    shared: dict[TypeVar | str, str] = {}
    for variable in given:
        if variable in passed and variable not in shared:
            shared[variable] = f"$rest{len(shared) + 1}" if shared else "$rest"
    unknown: dict[TypeVar | str, str] = {"unknown": ANY}
    unknown.update((variable, ANY) for variable in passed)
    inputs = [text(term, shared) for term in taken]
    outputs = [text(term, unknown | shared) for term in sent]
    if all(term == ANY for term in inputs + outputs):
        return None
    return f"<{', '.join(inputs)} | | {', '.join(outputs)}>"
