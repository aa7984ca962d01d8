"""A clock that moves only when something sleeps on it, so that a night takes seconds."""

import threading


class VirtualClock:
    """Fits `nightstand_gateway.clock.Clock`. Sleeping advances it and returns at once.

    `start` is the true Unix time at which it begins. The wall time is `wall_error_s` ahead of
    the truth, as on a hub that has not heard from NTP.
    """

    def __init__(
        self, start: float = 1_700_000_040.0, wall_error_s: float = 0.0, uptime_s: float = 1000.0
    ) -> None:
        self._boot_time = start - uptime_s
        self._wall_error_s = wall_error_s
        self._uptime_s = uptime_s
        self._lock = threading.Lock()

    def time(self) -> float:
        return self.true_time() + self._wall_error_s

    def monotonic(self) -> float:
        return self._uptime_s

    def sleep(self, seconds: float, /) -> None:
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        with self._lock:
            self._uptime_s += seconds

    def true_time(self) -> float:
        """Unix seconds in the simulated world, whatever the wall time says."""
        return self._boot_time + self._uptime_s

    def step(self, seconds: float) -> None:
        """Move the wall time alone, either way."""
        self._wall_error_s += seconds

    def synchronise(self) -> None:
        """Step the wall time to the truth, as NTP does."""
        self._wall_error_s = 0.0
