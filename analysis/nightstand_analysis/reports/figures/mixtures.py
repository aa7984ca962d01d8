"""The fitted mixtures over their histogram, and the weight of sleep through the day."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

from nightstand_analysis.methods.study_settings import Pair
from nightstand_analysis.reports.figures import axes, svg
from nightstand_analysis.reports.figures.axes import Axis
from nightstand_analysis.reports.figures.plot import Plot
from nightstand_analysis.reports.figures.svg import Brush, Pen
from nightstand_gateway.minutes import Floats

if TYPE_CHECKING:
    from nightstand_analysis.methods.mixtures.fitting import MixtureFits

_PAIRS = {
    Pair.GAMMA_RICIAN: (Pen(svg.BLUE), "Gamma, Rician"),
    Pair.GAMMA_MAXWELL: (Pen(svg.ORANGE, dash=svg.DASHED), "Gamma, Maxwell"),
    Pair.INVERSE_GAUSSIAN_RICIAN: (Pen(svg.GREEN, dash=svg.DOTTED), "Inv. Gauss, Rician"),
    Pair.INVERSE_GAUSSIAN_MAXWELL: (Pen(width=1.2, dash=svg.DASH_DOT), "Inv. Gauss, Maxwell"),
}
# The first bin can hold most minutes, so shares are drawn as logarithms.
_SHARES = Axis(-4, 0, [(-n, f"{100 / 10**n:g}%") for n in range(4)], "Share of minutes (log scale)")


def mixture_fits(fits: "MixtureFits", unit: str) -> Markup:
    """Each pair's bin probabilities over the histogram, without the open bin at the top."""

    def height(shares: Floats) -> Floats:
        return np.log10(np.maximum(shares[:-1], 1e-6))

    edges = fits.bins.edges
    width = float(edges[1] - edges[0])
    middles = edges - width / 2
    plot = Plot(axes.number_axis(0, edges[-1], axes.per_minute(unit)), _SHARES)
    bars = Brush(svg.GREY, 0.4)
    plot.bars(middles, 0.9 * width, _SHARES.low, height(fits.histogram), bars, "Measured")
    for fit in fits.fits:
        sleep, wake = fits.bins.probabilities(fit.sleep), fits.bins.probabilities(fit.wake)
        plot.line(middles, height(fit.alpha * sleep + (1 - fit.alpha) * wake), *_PAIRS[fit.pair])
    return plot.finish("Histogram of activity with the fitted mixtures of sleep and wake")


def alpha_by_hour(values: Sequence[float | None]) -> Markup:
    """The weight of the sleep distribution in each clock hour from midnight."""
    title = "Weight of the sleep distribution (alpha)"
    alpha = axes.floats(values)
    if np.isnan(alpha).all():
        return svg.empty(title)
    plot = Plot(axes.clock_axis(), axes.number_axis(0, 1, title), 130)
    plot.bars(60 * np.arange(len(alpha)) + 30, 50, 0, alpha, Brush(svg.BLUE))
    return plot.finish(f"{title} in each hour of the day")
