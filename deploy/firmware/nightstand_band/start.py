"""What the board's main.py calls."""

import sys
import time
from binascii import unhexlify

import machine

from nightstand_band.files import FileDocument

_KEY_SIZE = 32
_BEFORE_RESET_MS = 5000


def main() -> None:
    key = unhexlify(FileDocument("band.key").load().strip())
    if len(key) != _KEY_SIZE:
        print("This band has no key. Run: nightstand gateway band setup")
        return
    try:
        if sys.platform == "zephyr":
            from nightstand_band.board_zephyr import build
        else:
            from nightstand_band.board_nrf import build
        build(key).run()
    except Exception as error:
        # Nobody is there to restart it. Ctrl-C is not an Exception, and still gives the prompt.
        print("Restarting after", repr(error))
        time.sleep_ms(_BEFORE_RESET_MS)
        machine.reset()
