"""Standard output and standard error, which go to the host's log.

They have no buffer, since a trap would lose it and an instance is never told to exit.
"""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Stream(io.RawIOBase):
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.muted = True

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self.descriptor

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        while rest and not self.muted:
            rest = rest[os.write(self.descriptor, rest) :]
        return len(whole)


@contextmanager
def muted() -> Iterator[None]:
    """Drops what is printed in a build, where componentize-py fails at 10,000 bytes.

    The streams stay in place afterwards, as a logging handler may have kept one.
    """
    streams: list[Any] = [_Stream(1), _Stream(2)]
    sys.stdout, sys.stderr = (
        io.TextIOWrapper(stream, "utf-8", "backslashreplace", write_through=True)
        for stream in streams
    )
    yield
    for stream in streams:
        stream.muted = False
