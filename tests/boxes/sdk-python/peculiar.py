"""Probes for what is peculiar to Python."""

import logging
import re
from pathlib import Path
from typing import Any

from astrakahn import transductor

GREETING = Path(__file__).with_name("greeting.txt").read_text().strip()

# More than componentize-py would accept from a build.
print("." * 20_000)
logging.basicConfig(format="%(levelname)s %(message)s")


@transductor
def evaluate(expression: str) -> Any:
    """Sends the value of an expression, so that one build serves many tests."""
    return eval(expression)


@transductor
def invert(n: int) -> float:
    """Calls a module that is first imported at run time."""
    from parts import late

    return late.invert(n)


@transductor(prepare={"pattern": re.compile})
def grep(line: str, *, pattern: re.Pattern[str]) -> str | None:
    """Passes on the lines that match."""
    return line if pattern.search(line) else None


def cycle() -> list[object]:
    ring: list[object] = []
    ring.append(ring)
    return ring
