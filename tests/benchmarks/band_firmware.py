"""The band's firmware in MicroPython with a 96 KiB heap, against SciPy, on two real nights."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from nightstand_gateway.devices.band.flashing import build_firmware
from nightstand_sim.motion import Replay
from tests.benchmarks.chronos_nights import NIGHTS
from tests.firmware.micropython_runs import sensor_counts, tat_by_scipy, tat_on_board


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NIGHT-20hz.csv.gz")
    recordings = parser.parse_args().folder
    for night in NIGHTS:
        motion = Replay.from_csv(recordings / f"{night}-20hz.csv.gz")
        counts = sensor_counts(motion, motion.start, round((motion.end - motion.start) / 60))
        for state in ("integer", "single"):
            with tempfile.TemporaryDirectory() as name:
                build_firmware(Path(name))
                tat, used = tat_on_board(counts, name, Path(name), state)
            error = np.abs(tat - tat_by_scipy(counts)).max(axis=1)
            print(
                f"{night} {state}: {len(tat)} minutes, {np.mean(error <= 1):.1%} within 1 on every "
                f"axis, {np.mean(error == 0):.1%} equal; {used / 1024:.0f} KiB of heap held"
            )


if __name__ == "__main__":
    main()
