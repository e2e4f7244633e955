"""Messages to and from JSON.

`json.dumps` builds an encoder for each call, which costs more than a small message
does. So this keeps one of the C encoders that it would build.
"""

import json
import json.encoder
from binascii import b2a_base64
from collections.abc import Callable, Iterable
from enum import Enum
from typing import Any, Final, NewType

from ._refusal import Refusal, text_of


class Null(Enum):
    """The type of `NULL`."""

    NULL = None

    def __repr__(self) -> str:
        return "NULL"


NULL: Final = Null.NULL
"""Sends the message `null`, where `None` would send nothing."""

Base64 = NewType("Base64", str)
"""A byte string as a box receives it. In a passport it is `bytes`."""

_EXACT = range(-(2**63), 2**64)
_DIGITS_TO_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_LONG_NUMBER = b"0" * len(str(2**63))
_SCALARS = frozenset({str, int, float, bool, type(None)})


class Unsendable(Refusal):
    """A value is no message."""

    def __init__(self, why: str) -> None:
        super().__init__(f"cannot send its result: {why}")
        self.why = why


def _stand_in(value: object) -> str | None:
    if value is NULL:
        return None
    if isinstance(value, bytes | bytearray | memoryview):
        return b2a_base64(value, newline=False).decode()
    raise Unsendable(f"JSON has no way to write a value of type `{type(value).__name__}`")


_chunks: Callable[[object, int], Iterable[str]] = vars(json.encoder)["c_make_encoder"](
    markers=None,
    default=_stand_in,
    encoder=json.encoder.encode_basestring,
    indent=None,
    key_separator=":",
    item_separator=",",
    sort_keys=False,
    skipkeys=False,
    allow_nan=False,
)

decode: Callable[[str], Any] = json.JSONDecoder().decode


def encode(value: object) -> bytes:
    try:
        data = "".join(_chunks(value, 0)).encode()
    except UnicodeEncodeError:
        raise Unsendable("a string holds half a surrogate pair") from None
    except RecursionError:
        raise Unsendable("it holds itself, or is nested too deeply") from None
    except (TypeError, ValueError) as error:
        raise Unsendable(_plainly(text_of(error))) from None
    # Only a long run of digits is worth a closer look. Most are in strings or doubles.
    if len(data) >= 19 and _LONG_NUMBER in data.translate(_DIGITS_TO_ZEROS):
        _check_integers(data.decode())
    return data


def _plainly(complaint: str) -> str:
    if complaint.startswith("Out of range float"):
        number = complaint.partition(": ")[2].replace("nan", "NaN")
        return f"JSON has no way to write {number or 'NaN or an infinity'}"
    if "integer string conversion" in complaint:
        return "an integer does not fit in 64 bits"
    return complaint


def _check_integer(digits: str) -> None:
    if int(digits) not in _EXACT:
        shown = digits if len(digits) <= 40 else f"{digits[:40]}…"
        raise Unsendable(f"the integer {shown} does not fit in 64 bits")


_check_integers = json.JSONDecoder(parse_int=_check_integer).decode


def encode_state(value: object) -> bytes:
    """Encodes a cursor or a result so far, which the box may be given back.

    Whether it is given back depends on the schedule, so it must not change on the way.
    """
    data = encode(value)
    _check_survival(value)
    return data


def _check_survival(value: object) -> None:
    if isinstance(value, dict):
        for key, member in value.items():
            if not isinstance(key, str):
                raise Unsendable(f"the key {key!r} would come back as a string; use str(key)")
            if type(member) not in _SCALARS:
                _check_survival(member)
    elif isinstance(value, list | tuple):
        for member in value:
            if type(member) not in _SCALARS:
                _check_survival(member)
    elif isinstance(value, bytes | bytearray | memoryview):
        raise Unsendable("a byte string would come back as text; keep it in base64")


class Unreadable:
    """Takes the place of a message that could not be decoded."""

    reason = "cannot read the message: it is nested too deeply"


def decode_lines(lines: bytes) -> list[Any]:
    """The messages of a batch, which the host has checked and put one to a line."""
    try:
        messages: list[Any] = decode("[" + lines[:-1].replace(b"\n", b",").decode() + "]")
    except RecursionError:
        return [_decode_alone(line) for line in lines[:-1].split(b"\n")]
    return messages


def _decode_alone(line: bytes) -> Any:
    try:
        return decode(line.decode())
    except RecursionError:
        return Unreadable
