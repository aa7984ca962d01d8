"""Train the default scorer for TAT on ichi14, and measure it with each person left out.

Data: Borazio et al., "Towards a Benchmark for Wearable Sleep Analysis with Inertial Wrist-worn
Sensing Units". Run: python -m tests.training.scorer [--write]
"""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from nightstand_gateway.detection import Detector, detect, sleep_model
from nightstand_gateway.detection.noise import noise_floor
from nightstand_gateway.detection.sleep_model import SleepModel
from nightstand_gateway.minutes import State
from tests.conftest import DATA
from tests.labelled_data import kappa, lab_nights

DESIGNS = {
    "final": SleepModel(((2, 1), (10, 5), (40, 20))),
    "now": SleepModel(((1, 0), (10, 0), (40, 0))),
}
# Lying still awake is the usual error of actigraphy, so sleep must be likelier than not.
SLEEP_FROM_PROBABILITY = 0.6
SENSORS = ((10, 0.0), (33, 0.0), (100, 0.0), (20, 0.010), (20, 0.016), (33, 0.018))


def movement(night):
    return np.maximum(night.minutes.tat - noise_floor(night.minutes.tat), 0)


def fit(design, nights):
    features = np.concatenate([np.column_stack(design.features(movement(n))) for n in nights])
    asleep = np.concatenate([night.asleep for night in nights])
    labelled = ~np.isnan(asleep)
    fitted = LogisticRegression(C=0.01).fit(features[labelled], asleep[labelled])
    bias = fitted.intercept_[0] - np.log(SLEEP_FROM_PROBABILITY / (1 - SLEEP_FROM_PROBABILITY))
    return replace(design, weights=tuple(fitted.coef_[0].round(4)), bias=round(bias, 4))


def report(title, nights, found, off_wrist):
    pairs = [
        (night.asleep[known] == 1, (asleep & ~off)[known], off[known])
        for night, asleep, off in zip(nights, found, off_wrist, strict=True)
        for known in [~np.isnan(night.asleep)]
    ]
    truth, asleep, off = map(np.concatenate, zip(*pairs, strict=True))
    rng = np.random.default_rng(0)
    people = sorted({night.person for night in nights})
    person = np.repeat([people.index(night.person) for night in nights], [len(p[0]) for p in pairs])
    minutes_of = [np.flatnonzero(person == i) for i in range(len(people))]
    draws = (
        np.concatenate([minutes_of[i] for i in rng.choice(len(people), len(people))])
        for _ in range(500)
    )
    low, high = np.percentile([kappa(truth[at], asleep[at]) for at in draws], [2.5, 97.5])
    print(
        f"{title:28} kappa {kappa(truth, asleep):.3f} ({low:.2f} to {high:.2f})  "
        f"sleep found {asleep[truth].mean():.0%}  wake found {1 - asleep[~truth].mean():.0%}  "
        f"total sleep off by {np.mean([abs(t.sum() - a.sum()) for t, a, _ in pairs]):.0f} min  "
        f"sleep called off-wrist {off[truth].mean():.1%}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--write", action="store_true", help="store the models in the package")
    parser.add_argument("--sensors", action="store_true", help="also try other rates and noise")
    arguments = parser.parse_args()
    nights = lab_nights(arguments.data)
    people = {night.person for night in nights}
    print(f"{len(nights)} nights of {len(people)} people; in brackets, 95% by resampling people")

    def judge(title, models, nights):
        found = [models[night.person].asleep(movement(night)) for night in nights]
        report(title, nights, found, [detect(n.minutes) == State.OFF_WRIST for n in nights])

    without = {
        name: {p: fit(design, [n for n in nights if n.person != p]) for p in people}
        for name, design in DESIGNS.items()
    }
    for name, models in without.items():
        judge(name, models, nights)
    paper = [detect(night.minutes, Detector.FUSTER_GARCIA) for night in nights]
    report(
        "fuster-garcia",
        nights,
        *([s == state for s in paper] for state in (State.SLEEP, State.OFF_WRIST)),
    )
    for rate_hz, noise_g in SENSORS if arguments.sensors else ():
        title = f"final, {rate_hz} Hz, noise {1000 * noise_g:.0f} mg"
        judge(title, without["final"], lab_nights(arguments.data, rate_hz, noise_g))
    if arguments.write:
        models = {name: asdict(fit(design, nights)) for name, design in DESIGNS.items()}
        lines = [f'  "{name}": {json.dumps(model)}' for name, model in models.items()]
        path = Path(sleep_model.__file__).with_suffix(".json")
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
