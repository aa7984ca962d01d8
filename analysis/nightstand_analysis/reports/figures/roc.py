"""ROC curves of trend primitives, with a point for each window length."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from markupsafe import Markup

from nightstand_analysis.reports.figures import svg
from nightstand_analysis.reports.figures.axes import number_axis
from nightstand_analysis.reports.figures.plot import Plot
from nightstand_analysis.reports.figures.svg import Pen

if TYPE_CHECKING:
    from nightstand_analysis.methods.relapse.search import Outcome, Roc

_PENS = (Pen(svg.BLUE), Pen(svg.ORANGE, dash=svg.DASHED), Pen(svg.GREEN, dash=svg.DASH_DOT))


def roc(curves: Sequence["Roc"]) -> Markup:
    """The first three curves. Each one's best window length is ringed."""
    title = "ROC of trend primitives over window lengths"
    if not curves:
        return svg.empty(title)
    plot = Plot(number_axis(0, 1, "1 − specificity"), number_axis(0, 1, "Sensitivity"), 280)
    plot.line([0, 1], [0, 1], Pen(svg.GREY, 1, svg.DOTTED), "Chance")
    for curve, pen in zip(curves, _PENS, strict=False):
        x, y = zip(*sorted(_place(point.outcome) for point in curve.points), strict=True)
        name = f"{list(curve.primitive)} on {curve.feature}, area {curve.area:.2f}"
        plot.line([0, *x, 1], [0, *y, 1], pen, name)
        for point in curve.points:
            best = point == curve.best
            dot = svg.tag("circle", r=6 if best else 2.5, fill_opacity=0 if best else None)
            shape = svg.tag("g", dot, fill=pen.colour, stroke=pen.colour, stroke_width=2)
            plot.mark(*_place(point.outcome), shape, f"Windows of {point.window} days")
    return plot.finish(title)


def _place(outcome: "Outcome") -> tuple[float, float]:
    return 1 - (outcome.specificity or 0), outcome.sensitivity or 0
