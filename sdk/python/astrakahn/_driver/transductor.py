"""A transductor takes one step for each input, and sends at most one message on each output.

`half` turns `2 7 4` into `1 2`, and a refusal of the 7.
"""

from collections.abc import Callable
from typing import Any

from .._json import Unreadable, decode_lines, encode
from .._refusal import Refusal
from .host import Host
from .outbox import EMIT_AT, Outbox


def transduce(host: Host, step: Callable[[Any], object], outputs: int, inputs: bytes) -> None:
    outbox = Outbox(outputs)
    sent, causes = outbox.outputs[0]
    messages = decode_lines(inputs)
    last = len(messages) - 1
    emit_after, size = last, 0
    for index, message in enumerate(messages):
        # A step may grow its message in place, and the batch must not keep all that.
        messages[index] = None
        try:
            if message is Unreadable:
                raise Refusal(Unreadable.reason)
            result = step(message)
            if result is None:
                pass
            elif outputs == 1:
                data = encode(result)
                sent.append(data)
                causes.append(index)
                size += len(data)
            else:
                size += outbox.send_each(index, result)
        except BaseException as error:
            size += outbox.refuse(index, error)
        if index == emit_after or size >= EMIT_AT:
            credit = outbox.emit(host, index + 1)
            if credit == 0:
                return
            emit_after, size = min(index + credit, last), 0
