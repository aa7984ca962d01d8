"""Fixtures for every test: the real recordings, system programs and the installed command."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# No test may reach this machine's Bluetooth. One that needs a bus starts its own.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent/bus"

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("NIGHTSTAND_DATA", ROOT.parent / "shared" / "data"))
NIGHTSTAND = str(Path(sys.executable).with_name("nightstand"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def unavailable(reason):
    """Skip, except in CI, where everything must be there."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    """The path of a system program, or of one installed beside this Python."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return shutil.which(name, path=path) or unavailable(f"{name} is not installed")


@pytest.fixture(scope="session")
def real_data():
    if not DATA.is_dir():
        unavailable(f"no real recordings in {DATA}; set NIGHTSTAND_DATA")
    return DATA


@pytest.fixture(scope="session")
def nightstand():
    """Run the installed command, and check its exit code."""

    def run(*arguments, code=0, **options):
        done = subprocess.run(
            [NIGHTSTAND, *map(str, arguments)], capture_output=True, text=True, **options
        )
        assert done.returncode == code, done.stderr
        return done

    return run
