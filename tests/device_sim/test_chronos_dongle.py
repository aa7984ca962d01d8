"""The simulated access point against byte exchanges captured from real ones, and its quirks."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nightstand_sim.chronos import Fault, FaultKind, Press
from nightstand_sim.chronos.access_point import AccessPoint
from nightstand_sim.motion import Still

START, STOP, RESET, STATE = "FF 07 03", "FF 09 03", "FF 01 03", "FF 00 04 00"
SAMPLE, NOTHING = "FF 08 07 00 00 00 00", "FF 06 07 FF 00 00 00"


def say(kit, frame):
    return kit.exchange(bytes.fromhex(frame)).hex(" ").upper()


def heard(kit, seconds, every_s=0.005):
    """The time and the four bytes of each packet."""
    packets = []
    for _ in range(round(seconds / every_s)):
        kit.clock.sleep(every_s)
        if (reply := say(kit, SAMPLE)) != NOTHING:
            packets.append((kit.clock.monotonic(), reply[9:]))
    return packets


@pytest.fixture
def linked(chronos_simulator):
    def make(xyz_g=(0, 0, 1), **settings):
        kit = chronos_simulator(Still(xyz_g), noise_g=0, **settings)
        say(kit, START)
        heard(kit, 1.5)
        return kit

    return make


def test_the_attested_exchanges(chronos_simulator):
    kit = chronos_simulator(Still((22 / 56, 20 / 56, -49 / 56)), noise_g=0)
    assert say(kit, START) == "FF 06 03"
    assert say(kit, STATE) == "FF 06 04 03"
    assert say(kit, "FF 20 07 00 00 00 00") == "FF 06 07 78 56 34 12"
    assert say(kit, SAMPLE) == NOTHING
    kit.clock.sleep(2)
    assert say(kit, SAMPLE) == "FF 06 07 01 16 14 CF"
    assert say(kit, SAMPLE) == NOTHING
    assert say(kit, STOP) == "FF 06 03"


@pytest.mark.parametrize(("key", "code"), [("*", "12"), ("#", "22"), ("up", "32")])
def test_a_ppt_key_sends_its_attested_code_four_times(linked, key, code):
    kit = linked(mode="ppt")
    kit.press(key)
    assert [packet for _, packet in heard(kit, 2)] == [f"{code} 00 00 00"] * 4


def test_keys_in_acc_mode_are_ored_into_a_few_packets(linked):
    kit = linked()
    kit.press("*")
    assert say(kit, SAMPLE) == "FF 06 07 11 00 00 38"
    kit.press("#")
    assert [packet[:2] for _, packet in heard(kit, 1)][:5] == ["31", "31", "31", "01", "01"]


def test_the_white_kit_has_its_own_id_scale_and_axis_order(linked):
    kit = linked((0.5, -0.25, 3), sensor="bma250")
    assert say(kit, "FF 20 07 00 00 00 00") == "FF 06 07 89 67 45 23"
    assert heard(kit, 0.1)[0][1] == "01 F0 20 7F"


@pytest.mark.parametrize(("period_s", "loss"), [(0.030, 0), (0.047, 0), (0.030, 0.2)])
def test_packets_come_at_their_rate_less_the_loss(linked, period_s, loss):
    packets = heard(linked(rate_hz=1 / period_s, loss=loss), 60)
    assert len(packets) == pytest.approx(60 / period_s * (1 - loss), rel=0.03 if loss else 0.001)


def test_slow_polling_loses_samples_without_trace(linked):
    assert len(heard(linked(), 10, every_s=0.1)) == 100


@pytest.mark.parametrize(("firmware", "streams_on"), [("stock", False), ("continuous", True)])
def test_only_the_stock_watch_stops_after_an_hour(linked, firmware, streams_on):
    kit = linked(firmware=firmware)
    kit.clock.sleep(3595)
    assert len(heard(kit, 5)) > 100
    assert bool(heard(kit, 1)) == streams_on
    assert say(kit, STATE) == "FF 06 04 03"


def test_restarting_the_radio_orphans_the_watch_until_its_mode_is_restarted(linked):
    kit = linked()
    say(kit, STOP), say(kit, START), say(kit, SAMPLE)
    assert not heard(kit, 5)
    assert kit.watch_radio_on
    kit.press("down"), kit.press("down")
    assert heard(kit, 2)


def test_a_watch_gives_up_on_a_dongle_whose_radio_is_off(linked):
    kit = linked()
    say(kit, STOP), kit.press("down"), kit.press("down")
    kit.clock.sleep(20)
    assert not kit.watch_radio_on


def test_a_reset_while_running_leaves_a_zombie_that_a_stop_frees(linked):
    kit = linked()
    say(kit, RESET)
    assert (say(kit, STATE), heard(kit, 1)) == ("FF 06 04 00", [])
    say(kit, START)
    assert say(kit, STATE) == "FF 06 04 02"
    say(kit, STOP)
    assert say(kit, STATE) == "FF 06 04 03"


def test_another_watch_holds_the_slot_until_the_radio_is_stopped(linked):
    kit = linked()
    kit.fail(FaultKind.OTHER_WATCH), kit.restart_watch()
    assert not heard(kit, 5)
    say(kit, STOP), say(kit, START)
    assert heard(kit, 2)


def test_a_half_finished_link_ignores_the_stop(linked):
    kit = linked()
    kit.fail(FaultKind.HALF_LINK), say(kit, STOP)
    assert say(kit, STATE) == "FF 06 04 03"


def test_a_script_runs_at_its_times(chronos_simulator):
    kit = chronos_simulator(faults=[Fault.parse("out-of-range@3+2"), Press.parse("UP@7")])
    start = kit.clock.monotonic()
    say(kit, START)
    packets = heard(kit, 9)
    assert {int(at - start - 0.01) for at, _ in packets} == {1, 2, 5, 6, 7, 8}
    assert {round(at - start) for at, packet in packets if packet[:2] == "31"} == {7}


@pytest.mark.parametrize(
    ("writes", "strict", "lenient"),
    [
        (["FF", "00", "04", "00"], "FF 06 04 00", "FF 06 04 00"),
        (["FF 00 04 00 0A"], "FF 06 04 00", "FF 06 04 00"),
        (["FF 00 04 00 FF 07 03"], "FF 06 04 00", "FF 06 04 00 FF 06 03"),
        (["41 54 0D", STATE], "", "FF 06 04 00"),
        (["FF 99 05 AA BB"], "FF 06 05 AA BB", "FF 06 05 AA BB"),
        (["FF 32 03"], "FF 06 04 00", "FF 06 04 00"),
        (["FF 49 04 00"], "FF 06 04 F7", "FF 06 04 F7"),
    ],
)
def test_framing(writes, strict, lenient):
    for dongle, expected in ((AccessPoint(), strict), (AccessPoint(lenient=True), lenient)):
        replies = b"".join(dongle.usb_packet(bytes.fromhex(write)) for write in writes)
        assert replies == bytes.fromhex(expected)


@given(st.lists(st.binary(max_size=32), max_size=5))
def test_a_few_status_requests_restore_contact_after_any_bytes(writes):
    dongle = AccessPoint()
    for write in writes:
        dongle.usb_packet(write)
    replies = [dongle.usb_packet(bytes.fromhex(STATE)) for _ in range(10)]
    assert replies[-1][:3] == bytes.fromhex("FF 06 04")


def test_what_could_harm_a_real_dongle_is_noted():
    dongle = AccessPoint()
    dongle.usb_packet(bytes(33)), dongle.usb_packet(bytes.fromhex("FF 70 03"))
    assert len(dongle.hazards) == 2
