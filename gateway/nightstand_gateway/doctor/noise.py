"""Whether a sensor's noise alone passes the TAT threshold."""

import math
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from nightstand_gateway.detection.noise import HIGHEST_FLOOR_TAT
from nightstand_gateway.doctor.finding import Finding, Verdict
from nightstand_gateway.errors import NightstandError
from nightstand_gateway.minutes import Minutes
from nightstand_gateway.store.reading import read_sessions
from nightstand_gateway.store.session import FOLDER, SUFFIX

_HARMLESS_TAT = 3
_DAY_MINUTES = 1440
_MOST_FILES = 10
# For the length of a vector of three equal Gaussian noises, variance over squared mean is
# 3 pi / 8 - 1 = 0.18. Movement comes in bouts, which spread it much further.
_MOST_SPREAD = 0.25
_MOST_NOISE_G = 0.06
# Gaussian noise passes this many standard deviations in about one sample of 2,000.
_SAFE_DEVIATIONS = 3.5


def recent_minutes(data: Path, device: str) -> Minutes:
    """About the last day's, not in order of time."""
    files = sorted((data / FOLDER).glob(f"{device}_[0-9]*{SUFFIX}"), reverse=True)
    parts: list[Minutes] = []
    for file in files[:_MOST_FILES]:
        if sum(map(len, parts)) >= _DAY_MINUTES:
            break
        with suppress(NightstandError, OSError):
            sessions = read_sessions(file, lambda _: None)
            parts += [each.minutes for each in sessions if each.session.stream.device == device]
    return Minutes.join(parts)


def check_noise(device: str, minutes: Minutes, threshold_g: float) -> Finding:
    """Judged on the quietest quarter of the minutes in which the watch lay still."""
    found = partial(Finding, "noise", device=device)
    mean_g, variance = minutes.column("magnitude_mean_g"), minutes.column("magnitude_var_g2")
    rms_g = np.sqrt((variance + mean_g**2) / 3)
    like_noise = (variance < _MOST_SPREAD * mean_g**2) & (rms_g < _MOST_NOISE_G)
    still = np.flatnonzero(like_noise | (minutes.tat < _HARMLESS_TAT))
    if not len(still):
        if np.isnan(minutes.tat).all():
            return found(Verdict.SKIPPED, "Half a minute of samples is needed to measure it.")
        return found(
            Verdict.SKIPPED,
            "The watch was moving. Lay it on the table for two minutes, and run the doctor again.",
        )
    quietest = still[np.argsort(rms_g[still])[: math.ceil(len(still) / 4)]]
    tat, noise_g = minutes.tat[quietest].mean(), rms_g[quietest].mean()
    message = f"At rest it gives a TAT of {tat:.0f} at the threshold of {1000 * threshold_g:g} mg"
    if np.isfinite(noise_g):
        message += f", from {1000 * noise_g:.0f} mg of noise on each axis"
    if tat < _HARMLESS_TAT:
        return found(Verdict.OK, f"{message}.")
    serious = tat >= HIGHEST_FLOOR_TAT
    effect = "Sleep may be scored as wake" if serious else "The hub's scoring allows for that"
    return found(
        Verdict.FAILED if serious else Verdict.WARNING,
        f"{message}. {effect}. Keep the watch away from anything that vibrates, or try another. "
        f"Failing that, set threshold_g = {math.ceil(_SAFE_DEVIATIONS * noise_g * 200) / 200:g}, "
        "which makes its TAT differ from other watches'.",
    )
