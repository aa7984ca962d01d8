"""Registration of 27 real days, beside scikit-fda's Fisher-Rao registration.

python -m tests.benchmarks.registration --peer PYTHON

PYTHON is that of an environment with scikit-fda 0.10.1 and multimethod 1.12.
"""

import argparse
import json
import subprocess
import time

import numpy as np

from nightstand_analysis.methods.functional.registration import register_days
from tests.conftest import DATA

CURVES = DATA / "oracles/smooth27.csv"
REPEATS = 3

PEER = """
import json, sys, time
import numpy as np
from skfda import FDataGrid
from skfda.preprocessing.registration import FisherRaoElasticRegistration

curves = np.loadtxt(sys.argv[1], delimiter=",")[:, ::10]
grid = np.linspace(0, 1, curves.shape[1])
seconds = []
for _ in range(int(sys.argv[2])):
    began = time.process_time()
    method = FisherRaoElasticRegistration()
    after = method.fit_transform(FDataGrid(curves, grid))(grid)[:, :, 0]
    seconds.append(time.process_time() - began)
reduction = 1 - after.var(axis=0).mean() / curves.var(axis=0).mean()
warp = 1440 * np.abs(method.warping_(grid)[:, :, 0] - grid).mean()
print(json.dumps([reduction, warp, min(seconds)]))
"""


def ours():
    curves, seconds = np.loadtxt(CURVES, delimiter=","), []
    for _ in range(REPEATS):
        began = time.process_time()
        found = register_days(curves)
        seconds.append(time.process_time() - began)
    return found.variance_reduction, found.mean_abs_shift_min, min(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON")
    peer = parser.parse_args().peer
    results = {"Nightstand": ours()}
    if peer:
        printed = subprocess.check_output([peer, "-c", PEER, CURVES, str(REPEATS)])
        results["scikit-fda"] = json.loads(printed)
    for name, (reduction, warp, seconds) in results.items():
        print(f"{name:12} variance -{reduction:.1%}  warp {warp:.1f} min  CPU {seconds:.3f} s")


if __name__ == "__main__":
    main()
