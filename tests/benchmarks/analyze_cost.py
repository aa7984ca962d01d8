"""CPU and memory of `analyze --json`, and of reading a week of raw samples at 100 Hz."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.standard_methods import write_awd
from tests.conftest import DATA, NIGHTSTAND


def cost(*arguments):
    process = subprocess.Popen([NIGHTSTAND, *arguments], stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1000


def write_cwa(path, days):
    """A real Axivity block of 120 samples, repeated with the clock running on."""
    (sample,) = DATA.glob("formats/axivity/ax3_testfile.cwa")
    content = sample.read_bytes()
    with path.open("wb") as file:
        file.write(content[:1024])
        for day in range(1, days + 1):
            words = np.tile(np.frombuffer(content, "<u2", 256, 1024), (72_000, 1))
            second, tenths = np.divmod(12 * np.arange(len(words)), 10)
            hour, minute = second // 3600, second // 60 % 60
            stamp = 20 << 26 | 1 << 22 | day << 17 | hour << 12 | minute << 6 | second % 60
            words[:, 2], words[:, 7], words[:, 8] = 0, stamp & 0xFFFF, stamp >> 16
            words[:, 13] = (-10 * tenths).astype("<i2").view("<u2")
            words[:, 255] -= words.sum(axis=1, dtype=np.uint16)
            file.write(words.tobytes())
    return path


def write_csv(path, days):
    minute = "".join(f"{{0}}:{n / 100:05.2f}Z,0.0{n % 97:02},0.1,0.98\n" for n in range(6000))
    with path.open("w") as file:
        file.write("time,x,y,z\n")
        for at in np.arange("2020-01-01T00:00", days * 1440, dtype="datetime64[m]"):
            file.write(minute.format(at))
    return path


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for days in (1, 28, 365):
            cpu_s, megabytes = cost(
                "analyze", "--json", "--tz", "Europe/Oslo", write_awd(folder / "a", days)
            )
            print(f"analyze, {days} days: {cpu_s:.2f} s of CPU with imports, {megabytes:.0f} MB")
        for write in (write_cwa, write_csv):
            cpu_s, megabytes = cost("convert", "--tz", "UTC", write(folder / "week", 7))
            print(
                f"convert, a week, {write.__name__[-3:]}: {cpu_s:.0f} s of CPU, {megabytes:.0f} MB"
            )


if __name__ == "__main__":
    main()
