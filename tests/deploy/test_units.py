"""The files that the installer copies, checked by systemd's own tools in a scratch root."""

import re
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

from nightstand_gateway.config import Config, load_config
from nightstand_gateway.devices.chronos.ports import USB_IDS
from tests.conftest import program
from tests.deploy.units import DEPLOY, PROGRAM, UNITS, command

SERVICES = sorted(name for name in UNITS if name.endswith(".service"))


@pytest.fixture(scope="module")
def analyze(tmp_path_factory):
    tool, root = program("systemd-analyze"), tmp_path_factory.mktemp("root")
    shutil.copytree("/lib/systemd/system", root / "usr/lib/systemd/system", symlinks=True)
    (root / "lib").symlink_to("usr/lib")
    shared = root / "etc/systemd/system/nightstand-.service.d"
    shared.mkdir(parents=True)
    shutil.copy(DEPLOY / "hardening.conf", shared)
    for path in UNITS.values():
        shutil.copy(path, shared.parent)
    for executable in (root / PROGRAM[1:], root / "bin/sh"):
        executable.parent.mkdir(parents=True)
        executable.touch(0o755)

    def run(*arguments):
        done = subprocess.run([tool, f"--root={root}", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    return run


def test_systemd_finds_nothing_wrong_with_the_units(analyze):
    assert "nightstand" not in analyze("verify", "--man=no", *UNITS).stderr


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_is_hardened(analyze, name):
    report = analyze("security", "--offline=yes", name).stdout
    assert float(re.search(rf"exposure level for {name}: ([\d.]+)", report)[1]) <= 3


def test_the_udev_rules_name_the_dongles_that_the_driver_knows():
    rules = (DEPLOY / "hub/70-nightstand.rules").read_text()
    named = re.findall(r'idVendor}=="([0-9a-f]{4})", ATTRS{idProduct}=="([0-9a-f]{4})"', rules)
    assert {(int(vendor, 16), int(product, 16)) for vendor, product in named} == set(USB_IDS)


def test_the_first_configuration_loads_also_with_its_comments_taken_up(tmp_path):
    text = (DEPLOY / "hub/hub.toml").read_text()
    (tmp_path / "hub.toml").write_text(re.sub(r"^# (\w+ = )", r"\1", text, flags=re.M))
    config = load_config(tmp_path / "hub.toml")
    assert [device.kind for device in config.devices] == ["chronos"]
    assert (config.keep_days, config.keep_raw_days) == (Config.keep_days, Config.keep_raw_days)


def test_the_backup_unit_writes_the_weekdays_file(nightstand, tmp_path):
    nightstand("server", "add-hub", "bed-4", "--data", tmp_path / "var/lib/nightstand-server")
    (tmp_path / "var/backups/nightstand").mkdir(parents=True)
    subprocess.run(command("nightstand-backup.service", tmp_path), check=True)
    (file,) = (tmp_path / "var/backups/nightstand").iterdir()
    assert re.fullmatch(r"[A-Z][a-z]+day\.sqlite", file.name)
    with closing(sqlite3.connect(file)) as backup:
        assert backup.execute("SELECT name FROM hubs").fetchall() == [("bed-4",)]
