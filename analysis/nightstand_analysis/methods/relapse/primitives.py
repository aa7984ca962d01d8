"""Primitives: the signs of two or three successive day-to-day changes of a feature."""

from itertools import product

import numpy as np

from nightstand_gateway.minutes import Bools, Floats

Primitive = tuple[int, ...]

TWO_FALLS: Primitive = (-1, -1)
PRIMITIVES: tuple[Primitive, ...] = tuple(
    signs for length in (2, 3) for signs in product((-1, 0, 1), repeat=length)
)


def change_signs(series: Floats, tolerance: float = 0.0) -> Floats:
    """-1, 0 or 1 for each day against the day before; NaN if either is unknown.

    A change of at most `tolerance`, in the series' own unit, is 0.
    """
    change = np.diff(series, prepend=np.nan)
    rounding = 1e-12 * np.abs(series)
    return np.where(np.abs(change) <= tolerance + rounding, 0.0, np.sign(change))


def find_primitive(
    series: Floats, primitive: Primitive = TWO_FALLS, tolerance: float = 0.0
) -> Bools:
    """True on each day that completes `primitive`. It looks only at that day and earlier ones."""
    signs = np.concatenate([np.full(len(primitive) - 1, np.nan), change_signs(series, tolerance)])
    found = np.ones(len(series), dtype=bool)
    for lag, sign in enumerate(primitive):
        found &= signs[lag : lag + len(series)] == sign
    return found
