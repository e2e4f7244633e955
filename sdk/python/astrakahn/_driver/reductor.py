"""A reductor folds each `b` into its result so far, run after run, until it is denied.

With each `a` in brackets, `add` makes of the runs `(1) 2` and `3 (10) 20` the output `6`,
and returns `30`. All five categories look the same from here.

A step that raises may have changed `a` already, so it is always a failed step, and the
host recovers the result so far.
"""

from collections.abc import Callable
from typing import Any

from .._json import NULL, Unreadable, Unsendable, decode_lines, encode_state
from .._refusal import Refusal, reason_for
from .host import FailedStep, Host, Run
from .outbox import Outbox

_NO_LIST = object()


def reduce(
    host: Host, step: Callable[[Any, Any], Any], outputs: int, first: Run
) -> bytes | FailedStep:
    outbox = Outbox(outputs)
    sent, causes = outbox.outputs[0]
    so_far: object = _NO_LIST
    run: Run | None = first
    while run is not None:
        starts = set(run.starts)
        for index, message in enumerate(decode_lines(run.lines)):
            if message is Unreadable:
                return FailedStep(index, "a" if index in starts else "b", Unreadable.reason)
            if index in starts:
                if so_far is not _NO_LIST:
                    sent.append(_encoded(host, so_far))
                    causes.append(index)
                so_far = message
                continue
            try:
                result = step(so_far, message)
                if outputs > 1:
                    outbox.send_each(index, result, 1)
                    result = result[0]
                if result is None:
                    raise Refusal("it returned None as its result; return `a`, or NULL for null")
            except BaseException as error:
                blame = error.blame if isinstance(error, Refusal) else "b"
                return FailedStep(index, blame, reason_for(error))
            so_far = None if result is NULL else result
        run = outbox.next_b(host)
    return _encoded(host, so_far)


def _encoded(host: Host, result: object) -> bytes:
    try:
        return encode_state(result)
    except Unsendable as error:
        # The host looks for the step that made it so.
        host.abort(str(error))
