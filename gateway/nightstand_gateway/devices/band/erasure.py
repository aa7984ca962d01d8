"""Wipe a band's flash, as before it goes to another person."""

import time

from nightstand_gateway.devices.band.client import BandClient
from nightstand_gateway.devices.bluetooth.adapter import (
    STACK_ERRORS,
    Adapter,
    describe,
    shared_adapter,
)
from nightstand_gateway.devices.bluetooth.device import checked_address
from nightstand_gateway.devices.bluetooth.faults import Fault, Garbled, LinkLost, NotHeard
from nightstand_gateway.errors import NightstandError

# What a band measures between stopping the hub and this command.
_RECENT_MIN = 5


def erase_band(address: str, key: bytes, unsent_too: bool) -> int:
    """Returns how many of the erased minutes no hub had."""
    adapter = shared_adapter()
    try:
        return adapter.run(_erase(adapter, checked_address("band", address), key, unsent_too))
    except Fault as fault:
        raise NightstandError(str(fault)) from None
    except NotHeard:
        raise NightstandError(
            f"The band at {address} is not heard. Bring it near, and stop the hub that it uses."
        ) from None
    except (LinkLost, Garbled, *STACK_ERRORS) as error:
        raise NightstandError(
            f"The band at {address} may not be erased ({describe(error)}). Try again."
        ) from None


async def _erase(adapter: Adapter, address: str, key: bytes, unsent_too: bool) -> int:
    async with adapter.connect(address, time.monotonic) as link:
        band = await BandClient.greet(link, key)
        unsent = len((await band.state()).waiting)
        if unsent > _RECENT_MIN and not unsent_too:
            raise NightstandError(
                f"The band holds {unsent} minutes that no hub has, so nothing was erased. Let the "
                "hub download them first, or add --unsent to lose them."
            )
        await band.erase()
        return unsent
