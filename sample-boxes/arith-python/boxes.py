"""Small boxes of every category, over integers, strings and lists.

Integers are signed and have 64 bits. A result that does not fit is refused.
"""

from collections.abc import Iterator
from typing import TypedDict, TypeVar, final

from astrakahn import Refusal, inductor, reductor, transductor
from fields import checked, integer, integers, text


@final
class Number(TypedDict):
    n: int


@final
class Orbit(TypedDict):
    n: int
    steps: int


@final
class Text(TypedDict):
    s: str


@final
class List(TypedDict):
    xs: list[int]


class Divisible(TypedDict):
    xs: list[int]
    parts: int


class Numbered(TypedDict):
    n: int


Open = TypeVar("Open", bound=Numbered)


@transductor
def inc(record: Open) -> Open:
    """Adds one to n, and keeps the other fields."""
    record["n"] = checked(integer(record, "n") + 1)
    return record


@transductor(outputs=2)
def parity(record: Open) -> tuple[Open | None, Open | None]:
    """Sends a message to output 1 if its n is even, and to output 2 if it is odd."""
    return (None, record) if integer(record, "n") % 2 else (record, None)


@transductor
def half(number: Number) -> Number:
    """Halves n, and refuses an odd one."""
    n = integer(number, "n")
    if n % 2:
        raise Refusal(f"{n} is odd")
    return {"n": n // 2}


@transductor
def collatz(orbit: Orbit) -> Orbit:
    """Takes one step of the Collatz sequence, and counts it."""
    n, steps = integer(orbit, "n"), integer(orbit, "steps")
    return {"n": checked(checked(3 * n) + 1) if n % 2 else n // 2, "steps": checked(steps + 1)}


@inductor(name="range")
def count(limit: Number, sent: int = 0) -> Iterator[tuple[Number, int]]:
    """Counts from 1 to n."""
    for n in range(sent + 1, integer(limit, "n") + 1):
        yield {"n": n}, n


@reductor(category="MU")
def add(a: Number, b: Number) -> Number:
    """Sums a list."""
    return {"n": checked(integer(a, "n", "a") + integer(b, "n"))}


@reductor(category="MO")
def digits(a: Number, b: Number) -> Number:
    """Reads a list as the decimal digits of a number, modulo 1000000007."""
    number, digit = integer(a, "n", "a"), integer(b, "n")
    return {"n": checked(checked(10 * number) + digit) % 1_000_000_007}


@reductor(category="MO", outputs=2)
def running(a: Number, b: Number) -> tuple[Number, Number]:
    """Sums a list, and sends each sum on the way to output 2."""
    total = add(a, b)
    return total, total


@reductor(category="MS")
def concat(a: Text, b: Text) -> Text:
    """Joins a list of strings."""
    joined, more = text(a, "s", "a"), text(b, "s")
    # Python grows a string in place, and so in linear time, if nothing else refers to it.
    a["s"] = ""
    joined += more
    return {"s": joined}


@reductor(category="DU")
def mul(a: Number, b: Number) -> Number:
    """Multiplies a by every element of a list."""
    return {"n": checked(integer(a, "n", "a") * integer(b, "n"))}


@reductor(category="DO", outputs=2)
def sum2(a: Number, b: Number) -> tuple[Number, Number]:
    """Adds a list to a in two bits, and sends the carry of each step to output 2."""
    carry, n = divmod(add(a, b)["n"], 4)
    return {"n": n}, {"n": carry}


@inductor
def chop(whole: Divisible, sent: int = 0) -> Iterator[tuple[List, int]]:
    """Cuts xs into `parts` consecutive slices, as equal as can be."""
    xs, parts = integers(whole, "xs"), integer(whole, "parts")
    if not 0 < parts < 2**32:
        raise Refusal(f"cannot read the message: `parts` must be from 1 to {2**32 - 1}")
    for part in range(sent, parts):
        yield {"xs": xs[len(xs) * part // parts : len(xs) * (part + 1) // parts]}, part + 1


@transductor
def squares(record: List) -> List:
    """Squares each integer of xs."""
    return {"xs": [checked(x * x) for x in integers(record, "xs")]}


@reductor(category="MS")
def glue(a: List, b: List) -> List:
    """Joins a list of lists."""
    xs = integers(a, "xs", "a")
    xs += integers(b, "xs")
    return {"xs": xs}
