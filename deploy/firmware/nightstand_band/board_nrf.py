"""The Seeed XIAO nRF52840 Sense under its official MicroPython image."""

import os
import time

import nrf
from machine import ADC, I2C, Pin
from ubluepy import UUID, Characteristic, Peripheral, Service

from nightstand_band.band import Band
from nightstand_band.files import FileDocument
from nightstand_band.radio_ubluepy import UbluepyRadio

_PAGE_BYTES = 4096
_RING_BYTES = 44 * _PAGE_BYTES
# The cell, through 1 MΩ and 510 kΩ, against the 3.3 V supply.
_FULL_SCALE_MV = 3300 * 1510 // 510


def build(key: bytes) -> Band:
    # The sensor's power, pin 40, is already on: making a Pin of it would weaken its drive.
    bus = I2C(0, scl=Pin(27), sda=Pin(7))
    # The foot of the divider stays low, or a full cell would overdrive the input.
    Pin(14, Pin.OUT).value(0)
    cell = ADC(Pin(31))
    # The top of the flash that the image leaves free, which stays put when the image grows.
    free = nrf.unused_flash_length()
    length = min(free, _RING_BYTES)
    return Band(
        key,
        UbluepyRadio(Peripheral(), Service, Characteristic, UUID),
        bus,
        nrf.Flash(start=nrf.unused_flash_start() + free - length, len=length),
        FileDocument("band.ledger"),
        time,
        lambda: sum([cell.read_u16() for _ in range(16)]) // 16 * _FULL_SCALE_MV // 65535,
        os.urandom,
    )
