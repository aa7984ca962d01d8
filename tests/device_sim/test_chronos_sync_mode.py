"""The simulated watch in SYNC mode, and the one store that the dongle has for everything."""

from datetime import UTC, datetime

import pytest

from nightstand_sim.chronos import ChronosSimulator, Settings
from nightstand_sim.chronos.flash_log import FlashLog
from nightstand_sim.clock import VirtualClock
from nightstand_sim.motion import Still


def kit_at(time, **settings):
    clock = VirtualClock(time.replace(tzinfo=UTC).timestamp() - 1.2)
    kit = ChronosSimulator(Still(), clock, Settings(mode="sync", **settings))
    kit.exchange(b"\xff\x07\x03")
    clock.sleep(1.1)
    return kit


def queue(kit, command):
    frame = bytes.fromhex("FF 31 16" + command).ljust(22, b"\0")
    assert kit.exchange(frame) == b"\xff\x06" + frame[2:]


def replies(kit):
    found = []
    for _ in range(450):
        kit.clock.sleep(0.002)
        if kit.exchange(b"\xff\x32\x04\0") == b"\xff\x06\x04\x01":
            found.append(kit.exchange(b"\xff\x33\x03").hex(" ").upper())
    return found


@pytest.fixture
def logger():
    kit = kit_at(datetime(2024, 3, 15, 22, 30), firmware="logger")
    kit.memory.log.interval_s = 60
    kit.memory.log.record(datetime(2024, 3, 15, 22), [(0, 215, 100)] * 2)
    return kit


def test_the_worked_example_of_a_data_logger(logger):
    queue(logger, "02")
    assert replies(logger) == ["FF 06 16 03 96 1E 00 07 E8 03 0F 00 00 00 D7 00 64 06 3C 00 14 00"]
    queue(logger, "04 00 00 00 01")
    assert replies(logger) == [
        "FF 06 16 02 00 00 FB FF 06 3C 0F 03 E8 07 16 00 00 0D 70 64 0D 70",
        "FF 06 16 02 00 01 64 00 FE FF FF FF FF FF FF FF FF FF FF FF FF FF",
    ]


def test_the_attested_set_command_recalibrates_and_zeroes_a_loggers_settings(logger):
    queue(logger, "03 88 05 09 07 E4 02 1D 06 1E FF F6 01 2C")
    assert replies(logger) == []
    queue(logger, "02")
    assert replies(logger) == ["FF 06 16 03 88 05 09 07 E4 02 1D 00 00 FF F6 01 2C 00 00 00 14 00"]


def test_a_sports_watch_sends_dummy_memory_and_leaves_out_the_last_packet():
    kit = kit_at(datetime(2024, 1, 1))
    queue(kit, "04 00 05 00 07")
    assert replies(kit) == ["FF 06 16 02 00 05" + " 00" * 16, "FF 06 16 02 00 06" + " 01" * 16]


def test_an_unread_packet_turns_later_ones_away_and_is_then_spoilt(logger):
    queue(logger, "04 00 00 00 01")
    logger.clock.sleep(1.5)
    assert logger.exchange(b"\xff\x33\x03")[3:8] == bytes.fromhex("01 55 00 FB FF")


def test_reading_an_empty_store_gives_leftovers(logger):
    queue(logger, "01 AA BB")
    assert logger.exchange(b"\xff\x33\x03")[:6] == bytes.fromhex("FF 06 16 01 AA BB")


def test_a_command_queued_before_the_link_is_forgotten():
    kit = ChronosSimulator(Still(), VirtualClock(), Settings(mode="sync"))
    kit.exchange(b"\xff\x07\x03")
    queue(kit, "02")
    assert replies(kit) + replies(kit) + replies(kit) == []


def test_a_full_log_is_cut_and_takes_no_more():
    log = FlashLog()
    for _ in range(2):
        log.record(datetime(2024, 1, 1), [(0, 0x111, 0x222)] * 3000)
    assert log.reported_bytes == 7678
    assert log.packet(479)[-7:] == bytes.fromhex("11 12 22 11 12 FE FF")
