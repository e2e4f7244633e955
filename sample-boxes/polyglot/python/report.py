"""The last stage of the pipeline: from the totals of each route to lines for people."""

from collections.abc import Iterator
from typing import TypedDict, final

import humanize
from astrakahn import inductor


class Totals(TypedDict):
    hits: int
    errors: int
    bytes: int


class Summary(TypedDict):
    routes: dict[str, Totals]


@final
class Line(TypedDict):
    route: str
    hits: int
    error_rate: str
    traffic: str


@inductor
def report(summary: Summary, sent: int = 0) -> Iterator[tuple[Line, int]]:
    """Sends a line for each route, the busiest first."""
    ranked = sorted(summary["routes"].items(), key=lambda item: (-item[1]["hits"], item[0]))
    for route, totals in ranked[sent:]:
        line: Line = {
            "route": route,
            "hits": totals["hits"],
            "error_rate": f"{totals['errors'] / max(totals['hits'], 1):.1%}",
            "traffic": humanize.naturalsize(totals["bytes"]),
        }
        sent += 1
        yield line, sent
