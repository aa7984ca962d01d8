"""IS, IV, L5 and M10 as daily series, each from a trailing week."""

from collections.abc import Callable

import numpy as np

from nightstand_analysis.methods.rhythm import interdaily_stability
from nightstand_analysis.methods.study_settings import FeatureSettings
from nightstand_gateway.minutes import Floats

MIN_WORN_SHARE = 0.5


def trailing(days: Floats, measure: Callable[[Floats], float | None], span: int) -> Floats:
    """`measure` of each of these days x 1440 minutes together with the `span - 1` days before it.

    NaN until there are that many days, and where less than half of the day or of the span was
    worn: a change would then come only from the day that dropped out.
    """
    worn = np.mean(~np.isnan(days), axis=1)
    series = np.full(len(days), np.nan)
    for last in range(span - 1, len(days)):
        week = slice(last + 1 - span, last + 1)
        if min(worn[last], worn[week].mean()) >= MIN_WORN_SHARE:
            value = measure(days[week])
            series[last] = np.nan if value is None else value
    return series


def trailing_stability(days: Floats, span: int = FeatureSettings.rhythm_days) -> Floats:
    """Each day's interdaily stability. It looks only at that day and earlier ones."""
    return trailing(days, interdaily_stability, span)
