"""The TI eZ430-Chronos: its USB access point and its watch, from TI's published firmware."""

from nightstand_sim.chronos.script import Fault, FaultKind, Press
from nightstand_sim.chronos.settings import Firmware, Mode, Sensor, Settings
from nightstand_sim.chronos.simulator import ChronosSimulator

__all__ = [
    "ChronosSimulator",
    "Fault",
    "FaultKind",
    "Firmware",
    "Mode",
    "Press",
    "Sensor",
    "Settings",
]
