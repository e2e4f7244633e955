"""An inductor's generator yields an output and a cursor at each step, until it ends.

`range` turns `3` into `1 2 3`. With credit for two steps it sends `1 2`, and returns the
continuation `{"input": 3, "cursor": 2}`.
"""

import copy
from collections.abc import Callable, Iterable
from typing import Any

from .._json import Unreadable, Unsendable, decode_lines, encode, encode_state
from .._refusal import Refusal
from .host import Host
from .outbox import EMIT_AT, Outbox, shape_of

_IMMUTABLE = (int, float, str, type(None))


def induce(
    host: Host,
    generator: Callable[[Any, Any], Iterable[object]],
    start: object,
    outputs: int,
    inputs: bytes,
    continued: bool,
    credit: int,
) -> bytes | None:
    """Steps through the inputs, and returns a continuation if the credit ends within one."""
    outbox = Outbox(outputs)
    sent, causes = outbox.outputs[0]
    messages = decode_lines(inputs)
    # A default argument is shared between calls, and a step may change its cursor in place.
    start_is_mutable = not isinstance(start, _IMMUTABLE)
    size = 0
    for index, message in enumerate(messages):
        messages[index] = None
        resumed = continued and index == 0
        try:
            if message is Unreadable:
                raise Refusal(Unreadable.reason)
            if resumed:
                steps = generator(message["input"], _restored(message["cursor"], start))
            else:
                steps = generator(message, copy.deepcopy(start) if start_is_mutable else start)
            if not hasattr(steps, "__iter__"):
                raise _not_a_pair(steps)
            for step in steps:
                if not isinstance(step, tuple) or len(step) != 2:
                    raise _not_a_pair(step)
                result, cursor = step
                if result is None:
                    pass
                elif outputs == 1:
                    data = encode(result)
                    sent.append(data)
                    causes.append(index)
                    size += len(data)
                else:
                    size += outbox.send_each(index, result)
                credit -= 1
                if credit == 0 or size >= EMIT_AT:
                    credit, size = outbox.emit(host, index), 0
                    if credit == 0:
                        break
        except BaseException as error:
            size += outbox.refuse(index, error)
        if credit == 0:
            return _continuation(host, inputs.split(b"\n", index + 1)[index], resumed, cursor)
        credit -= 1
        if credit == 0 or size >= EMIT_AT or index + 1 == len(messages):
            credit, size = outbox.emit(host, index + 1), 0
            if credit == 0:
                break
    return None


def _not_a_pair(value: object) -> Refusal:
    return Refusal(f"an inductor must yield (output, cursor) pairs, not {shape_of(value)}")


def _restored(cursor: Any, start: object) -> object:
    """JSON makes a list of a tuple. If the first cursor is a tuple, they all are."""
    if isinstance(start, tuple) and isinstance(cursor, list):
        return getattr(type(start), "_make", tuple)(cursor)
    return cursor


def _continuation(host: Host, line: bytes, resumed: bool, cursor: object) -> bytes:
    """Takes the input from its line, since the generator may have changed its own copy."""
    try:
        saved = encode_state(cursor)
    except Unsendable as error:
        host.abort(f"cannot save its cursor: {error.why}")
    if resumed:
        line = encode(decode_lines(line + b"\n")[0]["input"])
    return b'{"input":%b,"cursor":%b}' % (line, saved)
