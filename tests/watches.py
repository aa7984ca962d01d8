"""A cheap simulated wearable whose every minute tells when it was really measured."""

import numpy as np

from nightstand_gateway.devices.interface import Condition, Samples, Status
from nightstand_sim.wearer import Wearer

# 2025-01-01 00:00 UTC.
START = 1_735_689_600
RATE_HZ = 10

_TURN_S = 25_013
_S_PER_G = 5 * 86_400


def acceleration(true_times):
    """Gravity turns like a clock's hand in x and y, and z counts the days. Each minute also
    shakes for a while, which is long in every other four hours."""
    since = true_times - START
    angle = 2 * np.pi * since / _TURN_S
    minute = since // 60
    shaking_s = np.where(minute // 240 % 2, 1 + minute % 3, 15 + minute % 29)
    shake = 0.1 * (-1.0) ** np.rint(since * RATE_HZ) * (since % 60 < shaking_s)
    return np.column_stack([4 * np.sin(angle), 4 * np.cos(angle), since / _S_PER_G + shake])


def measured_at(mean_x_g, mean_y_g, mean_z_g):
    """The true time of the middle of a minute's samples, to about a second."""
    in_turn_s = np.arctan2(mean_x_g, mean_y_g) / (2 * np.pi) * _TURN_S
    return START + in_turn_s + np.rint((mean_z_g * _S_PER_G - in_turn_s) / _TURN_S) * _TURN_S


def lateness_s(minutes):
    """How far each minute with a value lies from where it was measured."""
    minutes = minutes[~np.isnan(minutes.tat)]
    return minutes.time + 30 - measured_at(*(minutes.column(f"mean_{a}_g") for a in "xyz"))


class Watch:
    """Each poll lets `turn_s` pass on a virtual clock. `script` holds events or errors to give."""

    name = "watch"

    def __init__(self, clock, turn_s=10):
        self.clock, self.turn_s = clock, turn_s
        self.near = True
        self.script = []

    def poll(self):
        start = self.clock.true_time()
        boot_time = start - self.clock.monotonic()
        self.clock.sleep(self.turn_s)
        scripted, self.script = self.script, []
        for item in scripted:
            if isinstance(item, Exception):
                raise item
        if not self.near:
            return [Status(Condition.NO_WATCH, "The watch is away."), *scripted]
        ticks = np.arange(round(start * RATE_HZ), round((start + self.turn_s) * RATE_HZ))
        times = (ticks + 0.25) / RATE_HZ
        samples = Samples(times - boot_time, acceleration(times), RATE_HZ)
        return [Status(Condition.RECEIVING, "Receiving."), samples, *scripted]

    def close(self):
        pass


def write_raw_csv(path, times, xyz_g=None):
    """By default of a synthetic wearer."""
    rows = np.column_stack([times, Wearer().sample(times) if xyz_g is None else xyz_g])
    np.savetxt(path, rows, "%.3f", ",", header="time,x,y,z", comments="")
    return path
