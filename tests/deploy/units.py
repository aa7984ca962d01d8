"""The systemd units as text, and their commands moved into a scratch root."""

import re
import shlex
from collections import defaultdict

from tests.conftest import NIGHTSTAND, ROOT

DEPLOY = ROOT / "deploy"
UNITS = {path.name: path for path in DEPLOY.glob("*/nightstand-*")}
PROGRAM = "/opt/nightstand/current/bin/nightstand"


def settings(name):
    """Each key's values, with those of the drop-in that all the services share."""
    found = defaultdict(list)
    text = UNITS[name].read_text() + (DEPLOY / "hardening.conf").read_text()
    for key, value in re.findall(r"^(\w+)=(.*)$", text, re.M):
        found[key].append(value)
    return found


def words(name, key):
    return " ".join(settings(name)[key]).split()


def command(name, root):
    (line,) = settings(name)["ExecStart"]
    line = re.sub(r"/(boot|var)/", rf"{root}/\1/", line).replace(PROGRAM, NIGHTSTAND)
    return shlex.split(line.replace("$$", "$").replace("%%", "%"))
