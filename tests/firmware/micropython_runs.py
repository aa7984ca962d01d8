"""The compiled firmware in a real MicroPython interpreter, and what SciPy makes of its input."""

import subprocess
from pathlib import Path

import numpy as np
from scipy import signal

from nightstand_sim.bluetooth.wearable import Accelerometer
from tests.conftest import program
from tests.firmware.bench import Talk

G_PER_COUNT = 0.000122
PER_MINUTE = 26 * 60


def micropython(script, firmware, *arguments, **options):
    command = [program("micropython"), "-X", "heapsize=96k", Path(__file__).with_name(script)]
    return subprocess.Popen(
        [*command, *map(str, arguments)],
        env={"MICROPYPATH": str(firmware)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        **options,
    )


def sensor_counts(motion, start, minutes):
    return next(
        Accelerometer(motion, 0).blocks(start, 26, 1 / G_PER_COUNT, 4, minutes * PER_MINUTE)
    )


def tat_by_scipy(counts):
    """A row for each minute, and a column for each axis."""
    xyz_g = counts * G_PER_COUNT
    b, a = signal.butter(2, 1.5, "highpass", fs=26)
    moving, _ = signal.lfilter(b, a, xyz_g, axis=0, zi=np.outer(signal.lfilter_zi(b, a), xyz_g[0]))
    return np.rint((np.abs(moving) > 0.04).reshape(-1, PER_MINUTE, 3).mean(axis=1) * 1200)


def _line(board):
    line = board.stdout.readline()
    assert not line.startswith("Traceback"), board.stdout.read()
    return line


def tat_on_board(counts, firmware, folder, state="integer"):
    """The same, downloaded from the firmware, and the bytes of heap that it then held."""
    minutes = len(counts) // PER_MINUTE
    np.concatenate([np.full((3, 3), 32767), counts]).astype("<i2").tofile(folder / "samples.bin")
    with micropython("night_on_board.py", firmware, minutes, state, cwd=folder) as board:
        used, heap = map(int, _line(board).split())
        assert heap <= 96 * 1024

        def exchange(message):
            print(message.hex(), file=board.stdin, flush=True)
            return list(map(bytes.fromhex, _line(board).split()))

        talk = Talk(exchange)
        records = talk.read(talk.state().waiting)
    assert {record.coverage for record in records} == {1.0}
    return np.array([record.tat_xyz for record in records]), used
