"""A Bluetooth wearable behind the hub's `Device` interface: connect, converse, back off, repeat."""

import asyncio
import logging
import random
import re
import threading
from collections import deque
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass

from bleak.exc import BleakCharacteristicNotFoundError

from nightstand_gateway.devices.bluetooth.adapter import STACK_ERRORS, describe, shared_adapter
from nightstand_gateway.devices.bluetooth.faults import Fault, Garbled, LinkLost, NotHeard
from nightstand_gateway.devices.bluetooth.link import Link
from nightstand_gateway.devices.interface import Condition, DeviceSettings, Event, Samples, Status
from nightstand_gateway.errors import NightstandError

_FIRST_RETRY_S = 1.0
_FAREWELL_S = 5.0
_ADDRESS = re.compile(r"[0-9A-F]{2}(:[0-9A-F]{2}){5}")

_log = logging.getLogger(__name__)

Emit = Callable[[Event], None]
# Runs until the link is lost, which it tells by raising. Cancelled when the device is closed.
Conversation = Callable[[Link, Emit], Awaitable[None]]


@dataclass(frozen=True)
class Model:
    """`prefix` begins each device's name, and `absent` is the remedy when one is not heard."""

    kind: str
    prefix: str
    title: str
    absent: str
    options: Collection[str] = ()
    longest_retry_s: float = 20.0


def checked_address(kind: str, text: str) -> str:
    address = text.strip().upper().replace("-", ":")
    if not _ADDRESS.fullmatch(address):
        raise NightstandError(
            f"{kind}: needs a Bluetooth address, as in {kind}:C0:11:22:33:44:55. "
            "`nightstand gateway scan` lists those nearby."
        )
    return address


class BluetoothDevice:
    def __init__(self, model: Model, settings: DeviceSettings, converse: Conversation) -> None:
        self._address = checked_address(model.kind, settings.address)
        for option in settings.options:
            if option not in model.options:
                known = ", ".join(["name", *model.options])
                raise NightstandError(f"{model.kind}: has no option {option!r}. It takes: {known}.")
        self.name = f"{model.prefix}-{self._address.replace(':', '').lower()}"
        self._model = model
        self._now = settings.clock.monotonic
        self._converse = converse
        self._adapter = shared_adapter()
        self._events = deque[Event]()
        self._urgent = threading.Event()
        self._status: Status | None = None
        self._worked = False
        self._task: asyncio.Task[None] | None = None

    def poll(self) -> list[Event]:
        if self._task is None:
            self._task = self._adapter.run(self._start())
        self._adapter.stack.wait(self._urgent, 1.0)
        self._urgent.clear()
        return [self._events.popleft() for _ in range(len(self._events))]

    def close(self) -> None:
        if self._task is not None:
            self._adapter.run(self._stop(self._task))

    async def _start(self) -> asyncio.Task[None]:
        return asyncio.create_task(self._keep_connected())

    async def _stop(self, task: asyncio.Task[None]) -> None:
        task.cancel()
        await asyncio.wait([task], timeout=_FAREWELL_S)

    def _emit(self, event: Event) -> None:
        if isinstance(event, Status):
            self._worked |= event.condition is Condition.RECEIVING
            if event == self._status:
                return
            self._status = event
        self._events.append(event)
        if not isinstance(event, Samples):
            self._urgent.set()

    async def _keep_connected(self) -> None:
        self._emit(Status(Condition.CONNECTING, f"Looking for the {self._model.title}."))
        jitter = random.Random(self._address)
        retry_s = _FIRST_RETRY_S
        while True:
            self._worked = False
            self._emit(await self._attempt())
            if self._worked:
                retry_s = _FIRST_RETRY_S
            await asyncio.sleep(retry_s * jitter.uniform(0.5, 1.0))
            retry_s = min(2 * retry_s, self._model.longest_retry_s)

    async def _attempt(self) -> Status:
        """Returns why it ended."""
        model = self._model
        try:
            async with self._adapter.connect(self._address, self._now) as link:
                await self._converse(link, self._emit)
            raise LinkLost("it ended the conversation")
        except Fault as fault:
            return fault.status
        except NotHeard:
            return Status(Condition.NO_WATCH, f"The {model.title} is not heard. {model.absent}")
        except BleakCharacteristicNotFoundError:
            return Status(
                Condition.FAILED,
                f"The device at {self._address} is not a {model.title}, or its firmware is too "
                "old. Check the address with: nightstand gateway scan",
            )
        except (LinkLost, Garbled, *STACK_ERRORS) as error:
            return Status(
                Condition.CONNECTING, f"Connecting to the {model.title} again ({describe(error)})."
            )
        except Exception as error:
            status = Status(
                Condition.FAILED,
                f"The {model.title} driver met an unexpected {type(error).__name__} and keeps "
                "trying. Please report it, with the hub's log.",
            )
            if status != self._status:
                _log.exception("%s", status.message)
            return status
