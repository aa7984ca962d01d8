"""Bathyphase and acrophase: one day's fit, their course, and the error by size of basis."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

from nightstand_analysis.methods.local_days import DAY_MIN
from nightstand_analysis.reports.figures import axes, svg
from nightstand_analysis.reports.figures.day_curves import bin_means, day_plot, over_the_day
from nightstand_analysis.reports.figures.plot import Plot
from nightstand_analysis.reports.figures.svg import Brush, Pen
from nightstand_analysis.reports.figures.trends import Series, day_numbers

if TYPE_CHECKING:
    from nightstand_analysis.methods.phases import BasisError
    from nightstand_analysis.pipeline.studies.phases import PhaseDay

_BIN_MIN = 10


def _triangles(size: float) -> tuple[str, str]:
    """The marks of the bathyphase, pointing down, and of the acrophase, pointing up."""
    return (
        Brush(svg.BLUE).draw(f"M{-size} {-size}H{size}L0 {size}z"),
        Brush(svg.ORANGE).draw(f"M{-size} {size}H{size}L0 {-size}z"),
    )


def phase_fit(day: "PhaseDay", unit: str) -> Markup:
    """The positive curve over the activity, with its extremes, its trough and the cosinor."""
    fit = day.detail
    measured = bin_means(fit.activity[None], _BIN_MIN)[0]
    plot = day_plot(max(float(measured.max()), fit.acrophase_level), unit)
    centre = fit.trough_start_min + fit.trough_width_min / 2
    trough = Brush(svg.BLUE, 0.15)
    plot.bars([centre, centre - DAY_MIN], fit.trough_width_min, 0, plot.y.high, trough, "Trough")
    middles = (np.arange(len(measured)) + 0.5) * _BIN_MIN
    plot.bars(middles, _BIN_MIN, 0, measured, Brush(svg.GREY, 0.45), "Activity")
    minutes, curve = over_the_day(fit.curve)
    plot.line(minutes, curve, Pen(), "Fit")
    if wave := fit.cosinor:
        angle = 2 * np.pi * (minutes - wave.peak_min) / DAY_MIN
        pen = Pen(svg.GREEN, dash=svg.DASHED)
        plot.line(minutes, wave.mesor + wave.amplitude * np.cos(angle), pen, "Cosinor")
    names = f"Bathyphase {day.bathyphase:%H:%M}", f"Acrophase {day.acrophase:%H:%M}"
    for at, shape, name in zip(
        (fit.bathyphase_min, fit.acrophase_min), _triangles(6), names, strict=True
    ):
        plot.mark(at, fit.curve[at], shape, name)
        plot.keys.append((shape, name))
    return plot.finish(f"Fitted curve of {day.date or 'the mean day'}. {names[0]}. {names[1]}")


def phase_days(dates: Sequence[date], bathyphase_min: Series, acrophase_min: Series) -> Markup:
    """Each date's bathyphase and acrophase, in minutes after midnight."""
    title = "Bathyphase and acrophase of each day"
    times = axes.floats(bathyphase_min), axes.floats(acrophase_min)
    if np.isnan(times).all():
        return svg.empty(title)
    plot = Plot(axes.date_axis(dates), axes.clock_axis(title="Time of day"))
    shapes = _triangles(4.5 if len(dates) <= 100 else 2.5)
    for minutes, shape, name in zip(times, shapes, ("Least active", "Most active"), strict=True):
        for x, y in zip(day_numbers(dates), minutes, strict=True):
            if np.isfinite(y):
                plot.mark(x, y, shape)
        plot.keys.append((shape, name))
    return plot.finish(title)


def basis_errors(errors: Sequence["BasisError"]) -> Markup:
    """Mean squared error and GCV against the number of Fourier functions."""
    title = "Error by number of Fourier functions"
    if not errors:
        return svg.empty(title)
    counts, mse, gcv = np.array([(e.functions, e.mse, e.gcv) for e in errors]).T
    plot = Plot(
        axes.number_axis(counts.min(), counts.max(), "Fourier functions"),
        axes.number_axis(min(mse.min(), gcv.min()), max(mse.max(), gcv.max()), "Squared error"),
    )
    plot.line(counts, mse, Pen(svg.BLUE), "Mean squared error")
    plot.line(counts, gcv, Pen(svg.ORANGE, dash=svg.DASHED), "GCV")
    return plot.finish(title)
