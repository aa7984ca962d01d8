"""Sleep and wake mixtures of a scored recording."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from nightstand_analysis.methods.mixtures.alpha import AlphaTrack, track_alpha
from nightstand_analysis.methods.mixtures.fitting import Mixture, MixtureFits, fit_mixtures
from nightstand_analysis.methods.study_settings import MixtureSettings, Pair
from nightstand_analysis.methods.undetermined import Undetermined
from nightstand_analysis.pipeline.json_form import HIDDEN
from nightstand_analysis.pipeline.scored import Scored
from nightstand_gateway.minutes import Floats, State

# With less weight than this, a distribution's parameters are arbitrary.
MIN_WEIGHT = 0.002


@dataclass(frozen=True)
class AlphaWindow:
    start: datetime
    alpha: float | None


@dataclass(frozen=True, eq=False)
class MixtureDetail:
    scored: Scored
    fits: MixtureFits
    track: AlphaTrack | None

    def windows(self) -> Iterator[AlphaWindow]:
        if self.track:
            for start, alpha in zip(self.track.starts.tolist(), self.track.alpha, strict=True):
                yield AlphaWindow(self.scored.time_of(start), None if np.isnan(alpha) else alpha)


@dataclass(frozen=True)
class MixtureStudy:
    """`fits` are to all worn `minutes`. `asleep` and `awake` are to the minutes scored so, if they
    were asked for. `alpha_by_hour` begins at midnight."""

    settings: MixtureSettings
    unit: str
    minutes: int
    fits: tuple[Mixture, ...]
    asleep: tuple[Mixture, ...]
    awake: tuple[Mixture, ...]
    alpha_by_hour: tuple[float | None, ...]
    notes: tuple[str, ...] = field(metadata=HIDDEN)
    detail: MixtureDetail = field(repr=False, compare=False, metadata=HIDDEN)


def study_mixtures(
    scored: Scored,
    settings: MixtureSettings | None = None,
    *,
    by_state: bool = False,
    magnitude_g: Floats | None = None,
) -> MixtureStudy:
    """Fit the four pairs and track alpha; `by_state` also fits sleep and wake minutes apart.

    `magnitude_g`, each minute's mean acceleration, is the paper's input. It replaces the activity.
    """
    settings = settings or MixtureSettings()
    values = np.where(scored.worn, scored.activity if magnitude_g is None else magnitude_g, np.nan)
    found = fit_mixtures(values, settings.bins)
    notes = [f"The {pair} mixture did not converge." for pair in Pair if not found.of(pair)]

    track, by_hour = None, np.full(24, np.nan)
    chosen = found.of(settings.pair)
    if chosen and (settings.refit or MIN_WEIGHT <= chosen.alpha <= 1 - MIN_WEIGHT):
        track = track_alpha(values, found.bins, chosen, settings)
        by_hour = track.by_hour(scored.days.clock_min)
        if unknown := int(np.isnan(by_hour).sum()):
            notes.append(f"Alpha is unknown for {unknown} clock hours that no worn window covers.")
    elif chosen:
        notes.append("Alpha is not tracked: one distribution alone fits this activity.")

    def fits_in(state: State) -> tuple[Mixture, ...]:
        try:
            return fit_mixtures(values[scored.states == state], settings.bins).fits
        except Undetermined as reason:
            notes.append(f"The minutes of {state.word} have no mixture of their own. {reason}")
            return ()

    return MixtureStudy(
        settings=settings,
        unit=scored.unit if magnitude_g is None else "g",
        minutes=found.count,
        fits=found.fits,
        asleep=fits_in(State.SLEEP) if by_state else (),
        awake=fits_in(State.WAKE) if by_state else (),
        alpha_by_hour=tuple(None if np.isnan(alpha) else float(alpha) for alpha in by_hour),
        notes=tuple(notes),
        detail=MixtureDetail(scored, found, track),
    )
