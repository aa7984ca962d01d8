"""Damped Newton descent on many small problems at once, one for each day."""

from collections.abc import Callable

import numpy as np

from nightstand_gateway.minutes import Bools, Floats, Ints

# Given row numbers and those rows' parameters: each row's cost, gradient and curvature.
Objective = Callable[[Ints, Floats], tuple[Floats, Floats, Floats]]

_FIRST_DAMPING = 1e-3
_STUCK_DAMPING = 1e8


def descend(
    objective: Objective, start: Floats, steps: int, tolerance: float
) -> tuple[Floats, Floats, Bools]:
    """Levenberg-Marquardt on each row. Returns the parameters, their cost, and which settled.

    A row has settled, and costs no more work, once a step gains less than `tolerance` of its cost.
    No row's path depends on another's.
    """
    best = start.copy()
    rows = np.arange(len(best))
    cost, gradient, curvature = objective(rows, best)
    damping = np.full(len(best), _FIRST_DAMPING)
    identity = np.eye(best.shape[1])
    for _ in range(steps):
        if not len(rows):
            break
        size = np.abs(np.diagonal(curvature[rows], axis1=1, axis2=2)).mean(axis=1)
        ridge = damping[rows] * size + np.finfo(np.float64).tiny
        system = curvature[rows] + ridge[:, None, None] * identity
        trial = best[rows] - np.linalg.solve(system, gradient[rows, :, None])[:, :, 0]
        trial_cost, trial_gradient, trial_curvature = objective(rows, trial)

        gain = cost[rows] - trial_cost
        better = gain >= 0
        moved = rows[better]
        best[moved], cost[moved] = trial[better], trial_cost[better]
        gradient[moved], curvature[moved] = trial_gradient[better], trial_curvature[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.25, 6.0), 1e-12)
        rows = rows[~(better & (gain <= tolerance * cost[rows])) & (damping[rows] < _STUCK_DAMPING)]
    return best, cost, ~np.isin(np.arange(len(best)), rows)


def pair_products(values: Floats) -> Floats:
    """Each row's outer product with itself, flat: `weights @ pair_products(B)` is B'WB per day."""
    return (values[:, :, None] * values[:, None, :]).reshape(len(values), -1)
