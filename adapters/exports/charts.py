"""Charts as plain data. `assets/charts.js` draws them, on the page and in reports."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[tuple[float | str, float | None]]
    """An x that is text is a category. A missing y leaves a gap."""
    style: Literal["line", "dashed", "steps", "points", "bars"] = "line"


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    stacked: bool = False
    """Whether bars stand on each other."""
    percent: bool = False
    """Whether y is a share."""
    y_covers: tuple[float, float] | None = None
    """The least range of y, so that a trifle does not fill the chart."""
    log_x: bool = False
    zone: str | None = None
    """If set, x is in seconds since 1970, and is shown as dates in this time zone."""
    ticks: Sequence[tuple[float, str]] = ()
    """The places to mark on x, with their labels. Absent: round numbers."""

    def as_json(self) -> str:
        series = [
            {"name": each.name, "style": each.style, "points": list(map(_drawable, each.points))}
            for each in self.series
        ]
        return json.dumps(asdict(self) | {"series": series}, separators=(",", ":"))


def _drawable(point: tuple[float | str, float | None]) -> tuple[float | str, float | None]:
    x, y = point
    finite = float(y) if y is not None and math.isfinite(y) else None
    return x if isinstance(x, str) else float(x), finite
