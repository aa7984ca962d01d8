"""Reading a year of AWD and the standard methods, beside pyActigraphy 1.2.2.

PYTHON is that of an environment in which pyActigraphy imports. The year is a real record, repeated.
"""

import argparse
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from nightstand_analysis import read
from nightstand_analysis.methods import non_wear, rhythm, sleep_wake
from nightstand_analysis.methods.local_days import local_days
from tests.benchmarks.timing import least_cpu_s
from tests.conftest import DATA
from tests.labelled_data import awd_counts

PEER = """
import sys, time, warnings
warnings.simplefilter("ignore")
import pyActigraphy
from pyActigraphy.analysis import Cosinor
seconds = []
for _ in range(2):
    began = time.process_time()
    raw = pyActigraphy.io.read_raw_awd(sys.argv[1])
    raw.IS(binarize=False), raw.IV(binarize=False), raw.L5(binarize=False), raw.M10(binarize=False)
    raw.CK(settings="mean", rescoring=True), raw.Sadeh(), raw.Oakley(threshold=40)
    raw.create_inactivity_mask(90)
    raw.SleepRegularityIndex(algo="Oakley")
    fit = Cosinor()
    fit.fit_initial_params["Period"].vary = False
    fit.fit(raw.data)
    seconds.append(time.process_time() - began)
print(min(seconds))
"""


def write_awd(path, days):
    counts = awd_counts(DATA / "pyactigraphy-examples/example_01.AWD")[1][2042:][: 9 * 1440]
    header = "repeated\n01-Jan-2010\n00:00\n 4 \n00\nV664055\nX"
    np.savetxt(path, np.resize(counts, days * 1440), "%d", header=header, comments="")
    return path


def ours(path):
    recording = read(path)
    counts = recording.activity
    days = local_days(recording.start_s, len(counts))
    grid = days.grid(counts)
    for method in ("interdaily_stability", "intradaily_variability", "least_active", "most_active"):
        getattr(rhythm, method)(grid)
    sleep_wake.webster(sleep_wake.cole_kripke(counts))
    sleep_wake.sadeh(counts)
    non_wear.choi(counts)
    rhythm.sleep_regularity_index(days.grid(sleep_wake.oakley(counts)))
    rhythm.cosinor(grid)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON")
    peer = parser.parse_args().peer
    with tempfile.TemporaryDirectory() as folder:
        year, decade = (write_awd(Path(folder, f"{n}.AWD"), n) for n in (365, 3650))
        one, ten = (least_cpu_s(partial(ours, path)) for path in (year, decade))
        print(f"A year: {one:.3f} s of CPU. Ten years: {ten:.2f} s, {ten / one:.1f} times that.")
        if peer:
            theirs = float(subprocess.check_output([peer, "-c", PEER, year]).split()[-1])
            print(f"pyActigraphy, a year: {theirs:.1f} s, {theirs / one:.0f} times ours.")


if __name__ == "__main__":
    main()
