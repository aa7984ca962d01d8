"""How much of two real nights' TAT survives the simulated Chronos and its driver."""

import argparse
import itertools
from pathlib import Path

import numpy as np

from nightstand_gateway.devices.chronos import ChronosDevice
from nightstand_gateway.devices.interface import DeviceSettings, Samples
from nightstand_gateway.minutes import Minutes
from nightstand_gateway.tat import TatStream
from nightstand_sim.chronos import ChronosSimulator, Settings
from nightstand_sim.clock import VirtualClock
from nightstand_sim.motion import Replay

NIGHTS = ("p002", "p017")
PERIODS_S = (0.030, 0.047)


def expected_tat(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=4)


def tat_through_chronos(motion, **settings):
    clock = VirtualClock(motion.start - 3)
    kit = ChronosSimulator(motion, clock, Settings(firmware="continuous", **settings))
    device = ChronosDevice(DeviceSettings("simulated", clock, clock.time), kit.open_port)
    boot_time, stream, parts = clock.time() - clock.monotonic(), TatStream(), []
    while clock.time() < motion.end:
        for event in device.poll():
            if isinstance(event, Samples):
                parts.append(stream.push(event.times + boot_time, event.xyz_g, event.rate_hz))
    minutes = Minutes.join([*parts, stream.flush()])
    return minutes.on_grid(round(motion.start), round(motion.end)).tat


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NIGHT-20hz.csv.gz and NIGHT-expected.csv")
    parser.add_argument("--noise", type=float, default=Settings.noise_g, help="g rms")
    arguments = parser.parse_args()
    for night in NIGHTS:
        motion = Replay.from_csv(arguments.folder / f"{night}-20hz.csv.gz")
        expected = expected_tat(arguments.folder / f"{night}-expected.csv")
        for sensor, period_s in itertools.product(("cma3000", "bma250"), PERIODS_S):
            tat = tat_through_chronos(
                motion, sensor=sensor, rate_hz=1 / period_s, loss=0.02, noise_g=arguments.noise
            )
            error, r = tat.sum() / expected.sum() - 1, np.corrcoef(tat, expected)[0, 1]
            print(f"{night} {sensor} {period_s * 1000:.0f} ms: total {error:+.1%}, r {r:.4f}")


if __name__ == "__main__":
    main()
