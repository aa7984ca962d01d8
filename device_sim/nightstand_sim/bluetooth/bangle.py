"""A Bangle.js 2. It has no JavaScript engine: it looks in each line for the calls that matter."""

import asyncio
import re

from bumble.gatt import Service

from nightstand_sim.bluetooth.wearable import NOTIFY, WRITE, Accelerometer, Wearable, characteristic
from nightstand_sim.motion import Motion

_UUID = "6e40000{}-b5a3-f393-e0a9-e50e24dcca9e"
_RATES_HZ = (12.5, 25.0, 50.0, 100.0)
_CONTROL, _RATE, _RUNNING = 0x18, 0x1B, 0x80
_STOCK_POLL_MS = 80
_LINES_A_PRINT = 20
_FUNCTION = re.compile(r"([\w.]+) = function \(\w*\) \{(.*?)\};")
_CALL = re.compile(r"([\w.]+)\(([^()]*)\);")


class BangleJs(Wearable):
    """`busy` is the share of samples that it drops before a script can count them."""

    kind = "bangle"
    name = "Bangle.js 0002"
    largest_mtu = 131

    def __init__(
        self,
        motion: Motion,
        address: str = "C0:00:00:00:00:02",
        seed: int = 0,
        clock_error_ppm: float = 100.0,
    ) -> None:
        super().__init__(address, seed)
        self.programmable = True
        self.busy = 0.0
        self.registers = {_CONTROL: 0xAC, _RATE: 0}
        self.listeners: list[asyncio.Task[None]] = []
        self._sensor = Accelerometer(motion, seed)
        self._speed = 1 + clock_error_ppm / 1e6
        self._poll_ms = _STOCK_POLL_MS
        self._functions: dict[str, str] = {}
        self._on_disconnect = ""
        self._line = b""
        self._output = characteristic(_UUID.format(3), NOTIFY)

    def services(self) -> list[Service]:
        console = characteristic(_UUID.format(2), WRITE, write=self._type)
        return [Service(_UUID.format(1), [console, self._output])]

    def switch_on(self) -> None:
        self.load_app()

    def load_app(self) -> None:
        """As when the wearer opens one. The sensor's registers stay as they are."""
        for listener in self.listeners:
            listener.cancel()
        self.listeners = []
        self._poll_ms = _STOCK_POLL_MS
        self._functions = {}
        self._on_disconnect = ""

    def link_changed(self) -> None:
        super().link_changed()
        if not self.connection:
            self._evaluate(self._on_disconnect)

    def _type(self, data: bytes) -> None:
        for byte in data[:20] if self.programmable else b"":
            if byte == 0x03:
                self._line = b""
            elif byte != ord("\n"):
                self._line += bytes([byte])
            else:
                line, self._line = self._line.decode("latin-1"), b""
                if not line.startswith("\x10"):
                    self._print(f"{line}\r\n=undefined\r\n>")
                self._evaluate(line)

    def _evaluate(self, code: str) -> None:
        self._functions.update(_FUNCTION.findall(code))
        for function, text in _CALL.findall(_FUNCTION.sub("", code)):
            arguments = [argument.strip(" \"'") for argument in text.split(",")]
            if function in ("reset", "load"):
                self.load_app()
                self._print("\r\n Espruino\r\n>")
            elif function == "Bangle.accelWr":
                register, value = (int(argument, 0) for argument in arguments)
                # The sensor takes a new rate only in standby.
                if register == _CONTROL or not self.registers[_CONTROL] & _RUNNING:
                    self.registers[register] = value
            elif function == "Bangle.setPollInterval":
                self._poll_ms = int(arguments[0])
            elif function == "Bangle.on" and arguments[0] == "accel":
                self.listeners.append(self.spawn(self._report()))
            elif function == "NRF.on" and arguments[0] == "disconnect":
                self._on_disconnect = f"{arguments[1]}();"
            elif function in self._functions:
                self._evaluate(self._functions[function])

    async def _report(self) -> None:
        # An event needs fresh data, so polling faster than the sensor gives nothing.
        rate_hz = min(1000 / self._poll_ms, _RATES_HZ[self.registers[_RATE] & 3]) * self._speed
        now = self.true_time()
        count, text = 0, ""
        for block in self._sensor.blocks(now, rate_hz, 8192, 4, 200):
            dropped = self.random.random(len(block)) < self.busy
            for (x, y, z), missed in zip(block.tolist(), dropped.tolist(), strict=True):
                now += 1 / rate_hz
                if missed:
                    continue
                text += f"A,{count},{x},{y},{z}\r\n"
                count = (count + 1) % 65536
                if count % 1200 == _LINES_A_PRINT:
                    text += f'B,{self.battery_percent}\r\n{{"t":"status"}}\r\n>'
                if count % _LINES_A_PRINT == 0:
                    await self.sleep_until(now)
                    self._print(text)
                    text = ""

    def _print(self, text: str) -> None:
        data = text.encode("latin-1")
        size = self.connection.att_mtu - 3 if self.connection else len(data)
        for at in range(0, len(data), size):
            self.notify(self._output, data[at : at + size])
