"""Measure the early warning on real records, untouched and with changes spliced in, beside the
relapse paper's primitive: two falls of IS in a row.

Data: Garcia-Ceja et al., "Depresjon"; Jakobsen et al., "PSYKOSE"; Angelova et al., "Chronic
insomnia and bed partner actigraphy data"; the examples of Hammad et al., "pyActigraphy".
Run: python -m tests.training.early_warning [--people tuning] [--list]
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from nightstand_analysis import score
from nightstand_analysis.methods.early_warning import Change, early_warnings, judge_days
from nightstand_analysis.methods.relapse.primitives import find_primitive
from nightstand_analysis.methods.relapse.rhythm_series import trailing_stability
from nightstand_analysis.pipeline.days import days_of
from nightstand_analysis.pipeline.nights import nights_of
from nightstand_analysis.pipeline.rest_periods import ONE_DAY
from nightstand_analysis.recording import Recording, Unit
from tests.conftest import DATA
from tests.labelled_data import OSLO, actiware_weeks, awd_counts, count_weeks
from tests.training.splices import SPLICES

# The thresholds were chosen on these people and on insomnia-couples, and on nobody else.
TUNING = {
    *(f"condition_{n}" for n in (1, 2, 4, 7, 11, 14, 17, 22)),
    *(f"control_{n}" for n in (1, 2, 4, 7, 11, 14, 17, 22, 25, 28, 31)),
    "patient_11",
}
WITHIN_DAYS = 3
CHANGE_HOUR = 17
MOST_MISSING_MIN = 120
# So that long records do not outweigh short ones.
MOST_SPLICES = 6


def recordings(data, tuning):
    found = {
        one.person: Recording(one.start_s, 60, one.counts, Unit.COUNTS, OSLO)
        for one in count_weeks(data)
        if (one.person in TUNING) == tuning
    }
    if tuning:
        for i, week in enumerate(actiware_weeks(data)):
            if len(week.counts) > 10 * 1440:
                found[f"{week.couple}/{i}"] = Recording(week.start_s, 60, week.counts, Unit.COUNTS)
    for path in () if tuning else sorted(data.glob("pyactigraphy-examples/example_0?.AWD")):
        start_s, counts = awd_counts(path)
        found[path.stem] = Recording(start_s, 60, counts, Unit.COUNTS)
    return found


def watched(scored):
    """The days, the early warnings, and the dates of the paper's primitive."""
    days = days_of(scored, nights_of(scored), ())
    falls = find_primitive(trailing_stability(scored.days.grid(scored.worn_activity)))
    warnings = early_warnings(day.values for day in days)
    return days, warnings, {day.date for day, fell in zip(days, falls, strict=True) if fell}


def first_changed_dates(days):
    """Each judged date that begins 3 worn days."""
    judged = [one.judged for one in judge_days(day.values for day in days)]
    worn = [day.missing_min <= MOST_MISSING_MIN for day in days]
    fit = [i for i in range(len(days) - WITHIN_DAYS + 1) if all(worn[i : i + WITHIN_DAYS])]
    return [days[i].date for i in fit if judged[i]][:MOST_SPLICES]


def trial(recording, scored, splice, kinds, first):
    """Whether 3 changed nights and days drew a warning, one of the right kind, and two falls."""
    counts = splice(scored, scored.minute_at(first - ONE_DAY, CHANGE_HOUR))
    end = scored.minute_at(first + WITHIN_DAYS * ONE_DAY, 0)
    _, warnings, falls = watched(score(replace(recording, activity=counts[:end])))
    raised = [warning.kind for warning in warnings if warning.date >= first]
    return bool(raised), any(kind in kinds for kind in raised), any(day >= first for day in falls)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--people", choices=["others", "tuning"], default="others")
    parser.add_argument("--list", action="store_true", help="print the untouched records' warnings")
    arguments = parser.parse_args()
    people = recordings(arguments.data, arguments.people == "tuning")
    changes = {**SPLICES, "no change": (lambda scored, _: scored.activity, tuple(Change))}
    trials, judged_days, false_ours, false_paper = defaultdict(list), 0, 0, 0
    for person, recording in people.items():
        scored = score(recording)
        days, warnings, falls = watched(scored)
        judged = {one.date for one in judge_days(day.values for day in days) if one.judged}
        judged_days += len(judged)
        false_ours += len(warnings)
        false_paper += len(falls & judged)
        for warning in warnings if arguments.list else ():
            print(f"{person}, {warning.date}: {warning.reason}")
        for first in first_changed_dates(days):
            for name, change in changes.items():
                trials[name].append(trial(recording, scored, *change, first))
    print(f"{len(people)} records, {len(trials['no change'])} splices of each change")
    print(f"{'Found within 3 days':32} warning  right kind  two falls of IS")
    for name, found in trials.items():
        print("{:32} {:7.0%} {:11.0%} {:16.0%}".format(name, *np.mean(found, axis=0)))
    print(
        f"Untouched, in {judged_days} judged days: {false_ours} warnings "
        f"({30 * false_ours / judged_days:.2f} in 30 days), two falls of IS on {false_paper} "
        f"({30 * false_paper / judged_days:.1f} in 30 days)"
    )


if __name__ == "__main__":
    main()
