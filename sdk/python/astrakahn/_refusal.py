"""From an exception to the reason that the user reads."""

from typing import Literal

from ._mounts import AUTHOR


class Refusal(Exception):
    """Raise this to set the current message aside, for a reason.

    A reductor refuses `b`, unless `blame` is `"a"`.
    """

    def __init__(self, reason: str, *, blame: Literal["a", "b"] = "b") -> None:
        if blame not in ("a", "b"):
            raise ValueError(f'blame is "a" or "b", not {blame!r}')
        super().__init__(reason)
        self.blame = blame


def reason_for(error: BaseException) -> str:
    """A refusal's own words, or else `ValueError: 7 is odd (boxes.py:12)`."""
    if isinstance(error, MemoryError):
        # The batch may be at fault. The host finds out by running it step by step.
        raise error
    if isinstance(error, Refusal):
        return text_of(error)
    reason = summary_with_place(error)
    if isinstance(error, FileNotFoundError):
        return f"{reason}; a box's own files can be read only at the top level of a module"
    return reason


def summary_with_place(error: BaseException) -> str:
    place = place_of(error)
    return f"{summary_of(error)} ({place})" if place else summary_of(error)


def summary_of(error: BaseException) -> str:
    kind, text = type(error).__name__, text_of(error)
    if isinstance(error, OSError | ImportError):
        text = text.replace(f"'{AUTHOR}", "'").replace(f"({AUTHOR}", "(")
    return f"{kind}: {text}" if text else kind


def text_of(error: BaseException) -> str:
    try:
        text = str(error)
    except Exception:
        return "its text cannot be shown"
    # Half a surrogate pair cannot be handed to the host.
    return text.encode(errors="backslashreplace").decode()


def place_of(error: BaseException) -> str | None:
    """The innermost line of the author's own code that the error passed through."""
    place = None
    entry = error.__traceback__
    while entry is not None:
        path = entry.tb_frame.f_code.co_filename
        if path.startswith(AUTHOR):
            place = f"{path.removeprefix(AUTHOR)}:{entry.tb_lineno}"
        entry = entry.tb_next
    return place
