"""From a file through the commands of hub and server, and back out."""

import csv
import io
import subprocess

import numpy as np
import pytest

from tests.conftest import NIGHTSTAND
from tests.servers import server_process, wait_until
from tests.watches import START, write_raw_csv


def columns(text, *names):
    return [[row[name] for name in names] for row in csv.DictReader(io.StringIO(text))]


@pytest.fixture
def through_the_server(nightstand, tmp_path):
    def sync_twice(hub):
        data = ["--data", tmp_path / "server"]
        with server_process(data[1], "--no-analyses") as server:
            code = nightstand("server", "add-hub", "bed", *data).stdout.strip()
            nightstand("gateway", "pair", server.url, code, "--data", hub)
            nightstand("gateway", "sync", "--data", hub)
            # Without its index, the hub sends everything again.
            (hub / "index.db").unlink()
            assert "Sent 0" not in nightstand("gateway", "sync", "--data", hub).stdout
        assert (hub / "credentials.json").stat().st_mode & 0o777 == 0o600
        return nightstand("server", "export", "--hub", "bed", *data).stdout

    return sync_twice


def test_both_real_nights_give_exactly_the_expected_tat(
    real_data, nightstand, tmp_path, through_the_server
):
    expected, hub = [], tmp_path / "hub"
    for night in ("p002", "p017"):
        nightstand("gateway", "replay", real_data / f"replay/{night}-20hz.csv.gz", "--data", hub)
        expected += columns(
            (real_data / f"replay/{night}-expected.csv").read_text(), "tat", "tat_x"
        )
    exported = nightstand("gateway", "export", "--data", hub).stdout
    assert columns(exported, "tat", "tat_x") == expected
    assert columns(through_the_server(hub), "time", "tat") == columns(exported, "time", "tat")


def test_a_replay_that_is_killed_and_run_again_arrives_whole(
    nightstand, tmp_path, through_the_server
):
    file = write_raw_csv(tmp_path / "raw.csv", START + np.arange(0, 12 * 3600, 0.05))
    hub, unbroken = tmp_path / "hub", tmp_path / "unbroken"
    with subprocess.Popen([NIGHTSTAND, "gateway", "replay", file, "--data", hub]) as process:
        wait_until(lambda: any(hub.glob("sessions/*.sqlite")))
        process.kill()
    for data in (hub, unbroken):
        nightstand("gateway", "replay", file, "--data", data)
    expected = columns(nightstand("gateway", "export", "--data", unbroken).stdout, "time", "tat")
    assert columns(through_the_server(hub), "time", "tat") == expected and len(expected) == 720


def test_plain_http_beyond_loopback_is_refused_before_any_request(nightstand, tmp_path):
    done = nightstand("gateway", "pair", "http://ward.invalid", "CODE", "--data", tmp_path, code=2)
    assert "--allow-http" in done.stderr
