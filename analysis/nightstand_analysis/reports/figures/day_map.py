"""The daily activity map: a circle for each day."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

from nightstand_analysis.methods.local_days import DAY_MIN
from nightstand_analysis.reports.figures import svg
from nightstand_analysis.reports.figures.axes import Axis, short_date
from nightstand_analysis.reports.figures.plot import Plot
from nightstand_gateway.minutes import Floats

if TYPE_CHECKING:
    from nightstand_analysis.pipeline.studies.activity_map import MapDay

_NAMED = 3
_USUAL, _UNUSUAL = (
    np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) for colour in (svg.BLUE, svg.ORANGE)
)
_MEDIAN = svg.Pen().draw("M-7 0h14M0-7v14")


def activity_map(
    days: Sequence["MapDay"],
    *,
    link: Callable[[date], str] | None = None,
    chosen: date | None = None,
) -> Markup:
    """Radius is total activity and paleness is missing data. Colour and the weight of the outline
    are the anomaly score. `link` gives each circle's address."""
    if not days:
        return svg.empty("Daily activity map")
    x, y = np.array([(day.x, day.y) for day in days]).T
    plot = Plot(_axis(x, ""), _axis(y, "Days that are alike lie close together"), 280)
    ranked = sorted(days, key=lambda day: day.anomaly_score)
    least, spread = ranked[0].anomaly_score, ranked[-1].anomaly_score - ranked[0].anomaly_score
    busiest = max(day.total_activity for day in days) or 1.0
    largest_px = 14 if len(days) <= 100 else 8
    for day in ranked:
        radius = max(largest_px * day.total_activity / busiest, 3.0)
        shape = _circle(radius, (day.anomaly_score - least) / (spread or 1), day.missing_min)
        if day.date == chosen:
            shape += _ring(radius + 5)
        text = f"{day.date:%a} {day.date}: score {day.anomaly_score:.2f}"
        text += f", {day.missing_min} min missing" if day.missing_min else ""
        plot.mark(day.x, day.y, shape, text, link(day.date) if link else None)
    plot.mark(
        float(np.median(x)), float(np.median(y)), svg.tag("g", _MEDIAN, pointer_events="none")
    )

    taken: list[tuple[float, float]] = []
    for day in [*(day for day in days if day.date == chosen), *ranked[: -_NAMED - 1 : -1]]:
        here = float(plot.x.share(day.x)), float(plot.y.share(day.y))
        if all(abs(here[0] - a) > 0.16 or abs(here[1] - b) > 0.05 for a, b in taken):
            name = svg.label(short_date(day.date), 0, -largest_px - 5, "middle")
            plot.mark(day.x, day.y, svg.tag("g", name, pointer_events="none"))
            taken.append(here)
    plot.keys += [
        (_circle(6, 0, 0), "Usual"),
        (_circle(6, 1, 0), "Unusual"),
        (_MEDIAN, "Median"),
        (_circle(6, 0, DAY_MIN // 2), "Pale: data missing"),
        (_circle(3, 0, 0), "Small: less active"),
        *([(_ring(7), "Chosen day")] if chosen else []),
    ]
    title = f"Daily activity map of {len(days)} days. The most unusual is {ranked[-1].date}"
    return plot.finish(title, links=link is not None)


def _axis(values: Floats, title: str) -> Axis:
    room = 0.13 * float(np.ptp(values)) or 1.0
    low, high = float(values.min()) - room, float(values.max()) + room
    return Axis(low, high, [(low, ""), (high, "")], title)


def _circle(radius: float, unusual: float, missing_min: int) -> str:
    mixed = np.rint((1 - unusual) * _USUAL + unusual * _UNUSUAL).astype(np.uint8)
    return svg.tag(
        "circle",
        r=round(radius, 1),
        fill=f"#{mixed.tobytes().hex()}",
        fill_opacity=round(max(0.9 - 1.5 * missing_min / DAY_MIN, 0.1), 2),
        stroke=svg.TEXT,
        stroke_width=round(0.4 + 2.2 * unusual, 1),
    )


def _ring(radius: float) -> str:
    return svg.tag(
        "circle", r=radius, fill="none", stroke=svg.TEXT, stroke_width=1.5, stroke_dasharray="3 2"
    )
