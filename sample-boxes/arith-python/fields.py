"""Reads the fields of a message, and refuses one that lacks them.

Python does not enforce annotations, and its integers do not overflow.
"""

from typing import Any, Literal

from astrakahn import Refusal

Operand = Literal["a", "b"]

SMALLEST, LARGEST = -(2**63), 2**63 - 1


class Integers(list[int]):
    """A list that has been checked, so that `glue` need not read all of `a` at each step."""


def checked(n: int) -> int:
    if SMALLEST <= n <= LARGEST:
        return n
    raise Refusal("the result overflows a 64-bit integer")


def integer(message: Any, name: str, operand: Operand = "b") -> int:
    value = message.get(name) if type(message) is dict else None
    if type(value) is int and value <= LARGEST:
        return value
    raise _unreadable(message, name, "a 64-bit integer", operand)


def text(message: Any, name: str, operand: Operand = "b") -> str:
    value = message.get(name) if type(message) is dict else None
    if type(value) is str:
        return value
    raise _unreadable(message, name, "a string", operand)


def integers(message: Any, name: str, operand: Operand = "b") -> list[int]:
    value = message.get(name) if type(message) is dict else None
    if type(value) is Integers:
        return value
    if type(value) is list and all(type(x) is int and x <= LARGEST for x in value):
        return Integers(value)
    raise _unreadable(message, name, "a list of 64-bit integers", operand)


def _unreadable(message: object, name: str, wanted: str, operand: Operand) -> Refusal:
    if not isinstance(message, dict):
        flaw = "it is not a record"
    elif name not in message:
        flaw = f"missing field `{name}`"
    else:
        flaw = f"`{name}` is not {wanted}"
    return Refusal(f"cannot read the message: {flaw}", blame=operand)
