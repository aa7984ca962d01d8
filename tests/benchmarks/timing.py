"""How the benchmarks take times."""

import statistics
import time


def least_cpu_s(work, repeats=5):
    """The least is the run that other programs disturbed least."""
    return min(_timed(work, time.process_time) for _ in range(repeats))


def median_s(work, repeats=9):
    return statistics.median(_timed(work, time.perf_counter) for _ in range(repeats))


def _timed(work, clock):
    began = clock()
    work()
    return clock() - began
