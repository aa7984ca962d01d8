"""The daily activity map: each day as a point in a plane, and how far it lies from its like.

After Fuster-Garcia, Juan-Albarracín, Bresó and García-Gómez, "Monitoring Changes in Daily
Actigraphy Patterns of Free-living Patients": impute, smooth, register, Isomap, nearest neighbours.
"""

from dataclasses import dataclass

import numpy as np

from nightstand_analysis.methods.functional.imputation import gaussian_mean_fill
from nightstand_analysis.methods.functional.isomap import isomap, neighbour_distance
from nightstand_analysis.methods.functional.registration import register_days
from nightstand_analysis.methods.functional.smoothing import bspline_basis, smooth_days
from nightstand_analysis.methods.local_days import DAY_MIN
from nightstand_analysis.methods.study_settings import MapSettings, Scale
from nightstand_analysis.methods.undetermined import Undetermined
from nightstand_gateway.minutes import Bools, Floats, Ints

MIN_DAYS = 5


@dataclass(frozen=True, eq=False)
class ActivityMap:
    """Arrays have a row for each input day, NaN where the day is not `mapped`.

    `curves` (smoothed) and `registered` are on the settings' scale; `as_activity` undoes it.
    `shift_min` is each day's warp: how much later than the mean day it ran, at each clock minute.
    `points` and `anomaly_score` are in root mean square differences between curves.
    `total_activity` includes the imputed minutes.
    """

    settings: MapSettings
    mapped: Bools
    missing_min: Ints
    total_activity: Floats
    curves: Floats
    registered: Floats
    shift_min: Floats
    points: Floats
    anomaly_score: Floats
    penalty: float
    degrees_of_freedom: float
    variance_reduction: float
    neighbours: int
    k: int
    notes: tuple[str, ...]

    @property
    def mean_before(self) -> Floats:
        return self.as_activity(self.curves[self.mapped].mean(axis=0))

    @property
    def mean_after(self) -> Floats:
        return self.as_activity(self.registered[self.mapped].mean(axis=0))

    @property
    def median_point(self) -> Floats:
        return np.asarray(np.median(self.points[self.mapped], axis=0))

    def as_activity(self, curves: Floats) -> Floats:
        return np.maximum(np.expm1(curves) if self.settings.scale == Scale.LOG else curves, 0)


def map_days(days: Floats, settings: MapSettings | None = None) -> ActivityMap:
    """Map days x 1440 clock minutes, NaN where missing. Every score depends on all the days."""
    settings = settings or MapSettings()
    missing_min = np.isnan(days).sum(axis=1)
    mapped = missing_min <= settings.max_missing_min
    mapped[mapped] = np.nanmax(days[mapped], axis=1) > np.nanmin(days[mapped], axis=1)
    count = int(mapped.sum())
    if count < MIN_DAYS:
        raise Undetermined(
            f"The activity map and anomaly scores need {MIN_DAYS} days on which activity varies "
            f"and at most {settings.max_missing_min} minutes are missing; found {count}."
        )
    kept = days[mapped]
    filled = gaussian_mean_fill(kept, settings.fill_width_min)
    if np.isnan(filled).any():
        raise Undetermined(
            "The activity map and anomaly scores need the whole clock, and some hours were not "
            "worn on any day."
        )
    total = filled.sum(axis=1)
    if settings.scale == Scale.LOG:
        # Filled again: the logarithm of a mean would make every gap look busier than usual.
        filled = gaussian_mean_fill(np.log1p(np.maximum(kept, 0)), settings.fill_width_min)

    smooth = smooth_days(filled, bspline_basis(settings.order, settings.knots), settings.penalty)
    aligned = register_days(
        smooth.curves, settings.warp_knots, settings.shift_penalty, settings.stretch_penalty
    )
    neighbours = min(settings.neighbours, count - 1)
    k = min(settings.k or max(1, round(count / 7)), count - 1)
    # Registration bends an odd day towards the mean, which would hide how odd it was.
    timing = settings.timing_weight * (smooth.curves - aligned.curves)
    embedding = isomap(np.hstack([aligned.curves, timing]) / np.sqrt(DAY_MIN), neighbours)

    notes = []
    if count < len(days):
        notes.append(
            f"{len(days) - count} of {len(days)} days have no anomaly score: they are flat, or "
            f"more than {settings.max_missing_min} minutes are missing."
        )
    if neighbours < settings.neighbours:
        notes.append(
            f"The activity map has only {count} days, so it uses {neighbours} neighbours "
            f"instead of {settings.neighbours}."
        )
    if embedding.groups > 1:
        notes.append(
            f"The days fall into {embedding.groups} separate groups, which the activity map "
            "joins at their nearest days."
        )

    def by_day(rows: Floats) -> Floats:
        every = np.full((len(days), *rows.shape[1:]), np.nan)
        every[mapped] = rows
        return every

    return ActivityMap(
        settings=settings,
        mapped=mapped,
        missing_min=missing_min,
        total_activity=by_day(total),
        curves=by_day(smooth.curves),
        registered=by_day(aligned.curves),
        shift_min=by_day(aligned.shift_min),
        points=by_day(embedding.points),
        anomaly_score=by_day(neighbour_distance(embedding.points, k)),
        penalty=smooth.penalty,
        degrees_of_freedom=smooth.degrees_of_freedom,
        variance_reduction=aligned.variance_reduction,
        neighbours=neighbours,
        k=k,
        notes=tuple(notes),
    )
