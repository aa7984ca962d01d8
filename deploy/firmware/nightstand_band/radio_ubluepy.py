"""The radio through `ubluepy`, as in the official image for the XIAO nRF52840."""

from nightstand_band.inbox import ANSWER_UUID, COMMAND_UUID, NAME, SERVICE_UUID, Inbox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ubluepy import UUID, Characteristic, Peripheral, Service

_CONNECTED = 16
_DISCONNECTED = 17
_WRITTEN = 80
_SUBSCRIPTION_SIZE = 2


class UbluepyRadio:
    def __init__(
        self,
        peripheral: "Peripheral",
        service_type: "type[Service]",
        characteristic: "type[Characteristic]",
        uuid: "type[UUID]",
    ) -> None:
        self.inbox = Inbox()
        self._peripheral = peripheral
        service = service_type(uuid(SERVICE_UUID))
        service.addCharacteristic(
            characteristic(uuid(COMMAND_UUID), props=characteristic.PROP_WRITE)
        )
        self._answers = characteristic(
            uuid(ANSWER_UUID), props=characteristic.PROP_NOTIFY, attrs=characteristic.ATTR_CCCD
        )
        service.addCharacteristic(self._answers)
        peripheral.addService(service)
        peripheral.setConnectionHandler(self._interrupt)

    def advertise(self) -> None:
        self._peripheral.advertise(device_name=NAME)

    def notify(self, message: bytes) -> None:
        self._answers.write(message)

    def disconnect(self) -> None:
        self._peripheral.disconnect()

    def _interrupt(self, event: int, handle: int, data: "bytearray | None") -> None:
        if event == _CONNECTED:
            self.inbox.note_link(True)
        elif event == _DISCONNECTED:
            self.inbox.note_link(False)
        # A subscription comes as a write too, and ubluepy does not tell whose a handle is.
        elif event == _WRITTEN and data is not None and len(data) != _SUBSCRIPTION_SIZE:
            self.inbox.put(data)
