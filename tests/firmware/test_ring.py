from itertools import count

import pytest

from nightstand_band.ring import VOID, Ring
from nightstand_sim.bluetooth.band_board import NorFlash, PowerCut


def minute(number):
    return number.to_bytes(6, "little")


def fill(ring, up_to):
    while ring.next < up_to:
        ring.append(minute(ring.next))


def test_the_last_14_days_are_held_wherever_the_ring_has_come_to():
    flash = NorFlash(pages=44, page_size=4096)
    ring = Ring(flash)
    for number in range(32 * 1440):
        ring.append(minute(number))
        assert ring.next - ring.oldest() >= min(ring.next, 14 * 1440)
    ring = Ring(flash)
    held = range(18 * 1440, 32 * 1440)
    assert ring.next == held.stop
    assert [ring.read(number) for number in held] == [minute(number) for number in held]
    assert set(flash.erasures) == {2, 3}


def test_a_power_cut_at_any_byte_spoils_at_most_the_record_being_written():
    for cut in count():
        flash = NorFlash(pages=3, page_size=48)
        flash.cut_after_bytes = cut
        ring = Ring(flash)
        try:
            fill(ring, 30)
            break
        except PowerCut:
            torn = ring.next - 1
        ring = Ring(flash)
        assert ring.next in (torn, torn + 1)
        assert ring.read(torn) in (VOID, minute(torn))
        kept = range(max(0, torn - ring.capacity), torn)
        assert [ring.read(number) for number in kept] == [minute(number) for number in kept]
        assert all(ring.read(number) in (VOID, minute(number)) for number in range(torn))
        for number in range(ring.next, torn + 15):
            ring.append(minute(number))
            assert Ring(flash).read(number) == minute(number)
    assert cut == 30 * 8 + 8 * (48 + 16)


@pytest.mark.parametrize("bit", range(0, 64, 7))
def test_a_record_with_a_flipped_bit_is_void(bit):
    flash = NorFlash(pages=2)
    ring = Ring(flash)
    fill(ring, 3)
    flash.pages[0][16 + 8 + bit // 8] ^= 1 << bit % 8
    assert [ring.read(number) for number in range(3)] == [minute(0), VOID, minute(2)]
