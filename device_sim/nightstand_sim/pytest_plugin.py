"""The fixtures `virtual_clock` and `chronos_simulator`. Pytest loads this wherever Nightstand is
installed, so nothing heavy is imported until a fixture is used."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from nightstand_sim.clock import VirtualClock

if TYPE_CHECKING:
    from nightstand_sim.chronos import ChronosSimulator, Fault, Press
    from nightstand_sim.motion import Motion


@pytest.fixture
def virtual_clock() -> VirtualClock:
    """A clock that advances only when something sleeps on it."""
    return VirtualClock()


@pytest.fixture
def chronos_simulator(virtual_clock: VirtualClock) -> Iterator[Callable[..., "ChronosSimulator"]]:
    """Makes simulated Chronos kits on `virtual_clock`.

    Takes a motion (by default a synthetic wearer), faults, a `link` at which to serve a
    pseudo-terminal, and any field of `nightstand_sim.chronos.Settings`. The test fails if its
    client sent anything that could harm a real dongle.
    """
    from nightstand_sim.chronos import ChronosSimulator, Settings
    from nightstand_sim.wearer import Wearer

    made: list[ChronosSimulator] = []

    def make(
        motion: "Motion | None" = None,
        faults: "Iterable[Fault | Press]" = (),
        link: Path | None = None,
        **fields: Any,
    ) -> ChronosSimulator:
        settings = Settings(**fields)
        simulator = ChronosSimulator(
            motion or Wearer(settings.seed), virtual_clock, settings, faults
        )
        if link:
            terminals.enter_context(simulator.serve(link))
        made.append(simulator)
        return simulator

    with ExitStack() as terminals:
        yield make
    if hazards := [hazard for simulator in made for hazard in simulator.hazards]:
        pytest.fail(f"The client could have harmed a real dongle: {'; '.join(hazards)}")
