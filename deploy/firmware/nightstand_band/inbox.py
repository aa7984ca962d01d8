"""The hand-over from the radio's interrupt, which must not allocate, to the main loop."""

NAME = "Nightstand band"
SERVICE_UUID = "8e5d0001-6f1b-4c3a-9d27-4b1e5a7c90f2"
COMMAND_UUID = "8e5d0002-6f1b-4c3a-9d27-4b1e5a7c90f2"
ANSWER_UUID = "8e5d0003-6f1b-4c3a-9d27-4b1e5a7c90f2"
MESSAGE_SIZE = 20


class Inbox:
    """Holds one command, since the hub waits for each answer."""

    def __init__(self) -> None:
        self.connected = False
        self.link_changes = 0
        self._buffer = bytearray(MESSAGE_SIZE)
        self._length = 0

    def note_link(self, connected: bool) -> None:
        self.connected = connected
        self.link_changes += 1
        self._length = 0

    def put(self, data: "bytes | bytearray") -> None:
        if not self._length and len(data) <= MESSAGE_SIZE:
            for at in range(len(data)):
                self._buffer[at] = data[at]
            self._length = len(data)

    def take(self) -> bytes:
        """The waiting command, or nothing."""
        length = self._length
        if not length:
            return b""
        command = bytes(self._buffer[:length])
        self._length = 0
        return command
