"""Joins the drivers to the bindings that componentize-py generates from the WIT."""

import json
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, ClassVar, NoReturn

from componentize_py_types import Err  # type: ignore[import-not-found]
from wit_world.exports import boxes  # type: ignore[import-not-found]
from wit_world.imports import host  # type: ignore[import-not-found]

from .. import _variables
from .._declaration import Declaration
from .._driver.host import FailedStep, Output, Refusals, Run
from .._driver.inductor import induce
from .._driver.reductor import reduce
from .._driver.transductor import transduce
from .._parameters import bind
from .._refusal import Refusal, summary_with_place


class _Host:
    def emit(self, outputs: Sequence[Output], refusals: Refusals, done: int) -> int:
        refused = [host.Refusal(cause, reason) for cause, reason in refusals]
        credit: int = host.emit(_batches(outputs), refused, done)
        return credit

    def next_b(self, outputs: Sequence[Output]) -> Run | None:
        run = host.next_b(_batches(outputs), [])
        return None if run is None else Run(run.messages.bytes, run.starts)

    def abort(self, reason: str) -> NoReturn:
        host.abort(reason)
        raise AssertionError("`abort` never returns")


def _batches(outputs: Sequence[Output]) -> list[object]:
    return [
        host.Output(host.Batch(b"".join(sent), list(accumulate(map(len, sent)))), causes)
        for sent, causes in outputs
    ]


def _drive(driver: Callable[..., Any], *arguments: object) -> Any:
    """An exception that left the component would trap with nothing for the user to read."""
    try:
        return driver(_Host(), *arguments)
    except BaseException as error:
        _Host().abort(summary_with_place(error))


class Boxes:
    """componentize-py may make one of these for each call, so the state is in the class."""

    by_name: ClassVar[dict[str, Declaration]]
    box: ClassVar[Declaration]
    step: ClassVar[Callable[..., Any]]

    def describe(self) -> str:
        return json.dumps({"boxes": [box.describe() for box in Boxes.by_name.values()]})

    def set_up(self, name: str, parameters: bytes, variables: list[tuple[str, str]]) -> None:
        if name not in Boxes.by_name:
            raise Err(f"this component has no box `{name}`")
        _variables.solved.update(variables)
        Boxes.box = Boxes.by_name[name]
        try:
            Boxes.step = bind(Boxes.box, json.loads(parameters))
        except Refusal as refusal:
            raise Err(str(refusal)) from None

    def transduce(self, inputs: Any) -> None:
        _drive(transduce, Boxes.step, Boxes.box.outputs, inputs.bytes)

    def induce(self, inputs: Any, continued: bool, credit: int) -> Any:
        start, outputs = Boxes.box.operands[1].default, Boxes.box.outputs
        return _drive(induce, Boxes.step, start, outputs, inputs.bytes, continued, credit)

    def reduce(self, first: Any) -> Any:
        run = Run(first.messages.bytes, first.starts)
        result = _drive(reduce, Boxes.step, Boxes.box.outputs, run)
        if isinstance(result, FailedStep):
            blame = boxes.Operand.A if result.blame == "a" else boxes.Operand.B
            raise Err(boxes.FailedStep(result.at, blame, result.reason))
        return result
