"""The host, as a driver sees it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, NoReturn, Protocol


class Output(NamedTuple):
    messages: list[bytes]
    causes: list[int]


class Run(NamedTuple):
    lines: bytes
    starts: list[int]


class FailedStep(NamedTuple):
    at: int
    blame: Literal["a", "b"]
    reason: str


Refusals = Sequence[tuple[int, str]]


class Host(Protocol):
    def emit(self, outputs: Sequence[Output], refusals: Refusals, done: int) -> int: ...

    def next_b(self, outputs: Sequence[Output]) -> Run | None: ...

    def abort(self, reason: str) -> NoReturn: ...
