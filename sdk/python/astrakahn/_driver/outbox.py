"""What a box has made and not yet handed to the host."""

from .._json import encode
from .._refusal import Refusal, reason_for
from .host import Host, Output, Run

# A box emits once it holds this many bytes, whatever its credit.
EMIT_AT = 256 * 1024


class Outbox:
    """The methods that add to it return the bytes added, for the driver to count.

    With one output a driver appends to `outputs[0]` itself, which saves a call a message.
    """

    def __init__(self, outputs: int) -> None:
        self.outputs = [Output([], []) for _ in range(outputs)]
        self.refusals: list[tuple[int, str]] = []

    def send_each(self, cause: int, messages: object, first: int = 0) -> int:
        """Sends a step's tuple from member `first` on: all of it, or none if it raises."""
        outputs = self.outputs
        if not isinstance(messages, tuple) or len(messages) != len(outputs):
            wanted = len(outputs)
            raise Refusal(
                f"it has {wanted} outputs, so a step must give a tuple of {wanted}, "
                f"not {shape_of(messages)}"
            )
        staged = []
        for index in range(first, len(outputs)):
            if messages[index] is not None:
                staged.append((outputs[index], encode(messages[index])))
        size = 0
        for (sent, causes), data in staged:
            sent.append(data)
            causes.append(cause)
            size += len(data)
        return size

    def refuse(self, cause: int, error: BaseException) -> int:
        reason = reason_for(error)
        self.refusals.append((cause, reason))
        return len(reason)

    def emit(self, host: Host, done: int) -> int:
        """Hands everything over, and returns the new credit."""
        credit = host.emit(self.outputs, self.refusals, done)
        self._clear()
        return credit

    def next_b(self, host: Host) -> Run | None:
        """Hands everything over, and returns the next run unless that is denied."""
        run = host.next_b(self.outputs)
        self._clear()
        return run

    def _clear(self) -> None:
        for sent, causes in self.outputs:
            sent.clear()
            causes.clear()
        self.refusals.clear()


def shape_of(value: object) -> str:
    if isinstance(value, tuple):
        return f"a tuple of {len(value)}"
    return "None" if value is None else f"a value of type `{type(value).__name__}`"
