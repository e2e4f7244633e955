"""The probes that every SDK has."""

import math
from collections.abc import Iterator
from typing import TypedDict

from astrakahn import NULL, Refusal, inductor, reductor, transductor, variables


class Number(TypedDict):
    n: int


class List(TypedDict):
    xs: list[int]


@transductor
def echo(message: object) -> object:
    """Decodes a message and encodes it again."""
    return NULL if message is None else message


@transductor
def scale(number: Number, *, by: int, plus: int = 0) -> Number:
    """Multiplies n by `by`, and adds `plus`."""
    return {"n": number["n"] * by + plus}


@transductor
def explode(number: Number) -> Number:
    """Raises an exception at 13."""
    if number["n"] == 13:
        raise ValueError("unlucky")
    return {"n": number["n"]}


@transductor
def chatty(number: Number) -> Number:
    """Prints each n."""
    print("saw", number["n"])
    return {"n": number["n"]}


@transductor
def infinite(number: Number) -> Number | dict[str, float]:
    """Sends an infinity at 13."""
    return {"x": math.inf} if number["n"] == 13 else Number(n=number["n"])


@inductor(outputs=2)
def deal(limit: Number, sent: int = 0) -> Iterator[tuple[tuple[Number | None, Number | None], int]]:
    """Deals 1 to n between two outputs, and refuses to reach 13."""
    for k in range(sent + 1, limit["n"] + 1):
        if k == 13:
            raise Refusal("unlucky")
        yield ({"n": k}, None) if k % 2 else (None, {"n": k}), k


@reductor(category="DO")
def gather(a: List, b: Number) -> List:
    """Appends each n to xs, and refuses 13 only once it has done so."""
    if a["xs"][:1] == [-1]:
        raise Refusal("bad start", blame="a")
    a["xs"].append(b["n"])
    if b["n"] == 13:
        raise Refusal("unlucky")
    return a


@transductor(passport="<$item | | {item: string}>")
def solved(_: object) -> object:
    """Sends the solution of `$item`."""
    return {"item": variables()["item"]}
