"""Finds bursts of failed log-ins. The host keeps a `History` for each user."""

from datetime import datetime
from typing import TypedDict

from astrakahn import reductor


class Login(TypedDict):
    at: str
    ok: bool


class History(TypedDict):
    failed_at: list[str]


class Alert(TypedDict):
    failures: int
    since: str
    until: str


def seconds_between(earlier: str, later: str) -> float:
    gap = datetime.fromisoformat(later) - datetime.fromisoformat(earlier)
    return gap.total_seconds()


@reductor(category="DO", outputs=2)
def burst(
    history: History, login: Login, *, failures: int, seconds: int
) -> tuple[History, Alert | None]:
    """Sends an alert once so many log-ins in a row have failed within so many seconds."""
    if login["ok"]:
        return {"failed_at": []}, None
    now = login["at"]
    recent = [at for at in history["failed_at"] if seconds_between(at, now) <= seconds]
    recent.append(now)
    if len(recent) < failures:
        return {"failed_at": recent}, None
    return {"failed_at": []}, {"failures": len(recent), "since": recent[0], "until": now}
