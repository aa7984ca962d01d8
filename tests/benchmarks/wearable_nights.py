"""How much of two real nights' TAT survives each simulated Bluetooth wearable and its driver."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from nightstand_sim.bluetooth.band import SimulatedBand
from nightstand_sim.bluetooth.bangle import BangleJs
from nightstand_sim.bluetooth.pinetime import PineTime
from nightstand_sim.bluetooth.polar import H10, VeritySense
from nightstand_sim.motion import Replay
from tests.bedsides import KEY, bedside
from tests.benchmarks.chronos_nights import NIGHTS, expected_tat

WEARABLES = {
    "band": lambda motion: SimulatedBand(motion, KEY),
    "bangle": BangleJs,
    "sense": VeritySense,
    "h10": H10,
    "pinetime": PineTime,
}


def tat_through(name, motion, folder):
    """Each minute of the recording, from the session files of a hub."""
    with bedside(folder, start=motion.start - 90) as bed:
        bed.record(bed.room.add(WEARABLES[name](motion)))
        bed.run(motion.end + 30 - bed.clock.true_time(), stride_s=30)
        return bed.minutes().on_grid(round(motion.start), round(motion.end)).tat


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NIGHT-20hz.csv.gz and NIGHT-expected.csv")
    parser.add_argument("--night", action="append", choices=NIGHTS)
    parser.add_argument("--wearable", action="append", choices=WEARABLES)
    arguments = parser.parse_args()
    for night in arguments.night or NIGHTS:
        motion = Replay.from_csv(arguments.folder / f"{night}-20hz.csv.gz")
        expected = expected_tat(arguments.folder / f"{night}-expected.csv")
        for name in arguments.wearable or WEARABLES:
            began = time.process_time()
            with tempfile.TemporaryDirectory() as folder:
                tat = tat_through(name, motion, Path(folder))
            error, r = tat.sum() / expected.sum() - 1, np.corrcoef(tat, expected)[0, 1]
            cpu_s = time.process_time() - began
            print(
                f"{night} {name}: total {error:+.1%}, r {r:.4f} ({cpu_s:.0f} s of CPU)", flush=True
            )


if __name__ == "__main__":
    main()
