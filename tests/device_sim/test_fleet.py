import json

import pytest

from nightstand_gateway.errors import NightstandError
from nightstand_sim.fleet.target import Target
from tests.servers import server_process


@pytest.mark.parametrize(
    "url", ["http://example.org", "http://192.0.2.1", "127.0.0.1:80", "http://["]
)
def test_only_this_machine_can_be_the_target(url):
    with pytest.raises(NightstandError, match="only against this machine"):
        Target.of(url)


def test_a_fleet_delivers_its_backlog_and_its_live_minutes(tmp_path, nightstand):
    codes = nightstand("server", "add-hub", "a", "b", "c", "--data", tmp_path).stdout
    with server_process(tmp_path, "--no-analyses") as server:
        options = ["--seconds", 1, "--interval", 0.26, "--backlog", 2000, "--together"]
        played = nightstand("sim", "fleet", server.url, "--codes", "-", *options, input=codes)
    outcome = json.loads(played.stdout)
    assert (outcome["confirmed_minutes"], outcome["unconfirmed_minutes"]) == (3 * 2004, 0)
    exported = nightstand("server", "export", "--hub", "b", "--data", tmp_path).stdout
    assert len(exported.splitlines()) == 1 + 2004
