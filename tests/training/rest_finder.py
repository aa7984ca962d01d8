"""Train the rest finder on insomnia-couples, and measure it with couples left out.

Data: Angelova et al., "Chronic insomnia and bed partner actigraphy data".
Run: python -m tests.training.rest_finder [--write]
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from nightstand_analysis.methods import rest_model
from nightstand_analysis.methods.rest import busy_share
from nightstand_analysis.methods.rest_model import RestModel, features, posterior
from nightstand_analysis.methods.runs import find_runs
from nightstand_analysis.pipeline.rest_periods import found_periods, night_windows
from nightstand_analysis.pipeline.scoring import score
from nightstand_analysis.recording import Family, Recording, Unit
from tests.conftest import DATA
from tests.labelled_data import actiware_weeks, kappa

FOLDS = 5
# A labelled end is trusted to within a few minutes.
LABEL_SLACK_MIN = 4
PENALTY = 1.0
STEPS = 80
# The labelled nights have few gaps to learn from, and a long gap must not pass for rest.
MOST_FOR_UNKNOWN = -0.25
RULED_OUT = -1e4


def examples(week, scored):
    """For each night with a labelled rest: activity, where ends are allowed from, and the label."""
    rests = np.column_stack(find_runs(week.rest))
    for _, first, evening, last in night_windows(scored):
        mine = rests[(rests[:, 0] >= first) & (rests[:, 1] > evening) & (rests[:, 1] <= last)]
        if len(mine) and scored.worn[evening:last].any():
            label = mine[np.diff(mine).argmax()] - first
            yield busy_share(scored.worn_activity[first:last]), evening - first, label


def fit(nights):
    """Maximise the probability of the periods near the labelled ones."""
    width = 1 + max(len(share) for share, _, _ in nights)
    tables = [features(share) for share, _, _ in nights]
    inside, edge = (
        np.stack(
            [np.pad(t[part], ((0, width - len(t[part])), (0, 0))).astype("f4") for t in tables]
        )
        for part in (0, 1)
    )
    at = np.arange(width)
    lengths, evenings, labels = (
        np.array(column)
        for column in zip(*[(len(s), e, label) for s, e, label in nights], strict=True)
    )
    may_start = np.where(at <= lengths[:, None], 0, RULED_OUT)
    may_end = np.where(at > evenings[:, None], may_start, RULED_OUT)
    near_start, near_end = (-np.abs(at - labels[:, [i]]) / LABEL_SLACK_MIN for i in (0, 1))
    sizes = np.cumsum([inside.shape[2], edge.shape[2], edge.shape[2]])

    def loss(weights):
        starts, ends = RestModel(*np.split(weights.astype("f4"), sizes[:2])).scores(inside, edge)
        starts, ends = starts + may_start, ends + may_end
        every, near = posterior(starts, ends), posterior(starts + near_start, ends + near_end)
        total, by_start, by_end = ((a - b) for a, b in zip(every, near, strict=True))
        pairs = ((by_end - by_start, inside), (by_start, edge), (by_end, edge))
        slope = np.concatenate([np.tensordot(by.astype("f4"), table, 2) for by, table in pairs])
        return total.sum() + PENALTY * weights @ weights / 2, slope + PENALTY * weights

    options = {"maxiter": STEPS, "maxcor": 30}
    bounds = [(None, MOST_FOR_UNKNOWN if i == sizes[0] - 1 else None) for i in range(sizes[-1])]
    best = minimize(loss, np.zeros(sizes[-1]), jac=True, bounds=bounds, options=options)
    return RestModel(*np.split(best.x.round(4), sizes[:2]))


def report(title, weeks, found):
    """`found` has the rest per minute of each week. Each labelled rest of 3 hours or more is
    compared with the found period that overlaps it most."""
    errors, missed = [], 0
    for week, rest in zip(weeks, found, strict=True):
        starts, ends = find_runs(rest)
        for start, end in zip(*find_runs(week.rest), strict=True):
            overlap = np.minimum(ends, end) - np.maximum(starts, start)
            if end - start >= 180 and overlap.max(initial=0) > 0:
                errors.append((starts[overlap.argmax()] - start, ends[overlap.argmax()] - end))
            elif end - start >= 180:
                missed += 1
    truth = np.concatenate([week.rest[week.judged] for week in weeks])
    rest = np.concatenate([rest[week.judged] for week, rest in zip(weeks, found, strict=True)])
    median, tail = np.percentile(np.abs(errors), [50, 90], axis=0).round()
    print(
        f"{title}: kappa {kappa(truth, rest):.3f}; error of start and end in minutes: "
        f"median {median}, 90th percentile {tail}; {len(errors)} nights found, {missed} missed"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--write", action="store_true", help="store the model in the package")
    arguments = parser.parse_args()
    weeks = actiware_weeks(arguments.data)
    scored = [score(Recording(week.start_s, 60, week.counts, Unit.COUNTS)) for week in weeks]
    nights = [list(examples(*pair)) for pair in zip(weeks, scored, strict=True)]
    couples = sorted({week.couple for week in weeks})
    folds = np.array([couples.index(week.couple) % FOLDS for week in weeks])
    found = [np.zeros(len(week.counts), bool) for week in weeks]
    for fold in range(FOLDS):
        model = fit([night for i in np.flatnonzero(folds != fold) for night in nights[i]])
        for i in np.flatnonzero(folds == fold):
            for period in found_periods(scored[i], Family.ACTIWATCH, model):
                found[i][period.start : period.end] = True
    report(f"{len(weeks)} files of {len(couples)} couples, in {FOLDS} folds", weeks, found)
    if arguments.write:
        model = fit([night for some in nights for night in some])
        lines = [f'  "{name}": {json.dumps(part.tolist())}' for name, part in vars(model).items()]
        path = Path(rest_model.__file__).with_suffix(".json")
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
