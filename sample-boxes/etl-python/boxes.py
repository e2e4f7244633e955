"""Picks the failed requests out of a log of web-access events."""

from typing import TypedDict, final

from astrakahn import transductor


class Event(TypedDict):
    """The fields that matter here; an event may have others."""

    id: int
    user: str
    path: str
    status: int
    bytes: int


@final
class Failure(TypedDict):
    id: int
    user: str
    path: str
    kb: int


@transductor
def failures(event: Event) -> Failure | None:
    """Keeps the events whose status is 400 or more, as {id, user, path, kb}."""
    if event["status"] < 400:
        return None
    return {
        "id": event["id"],
        "user": event["user"].upper(),
        "path": event["path"],
        "kb": event["bytes"] // 1024,
    }
