import subprocess
from contextlib import contextmanager

import pytest

from tests.conftest import NIGHTSTAND


@pytest.fixture
def demo():
    @contextmanager
    def running(*options):
        """Gives the link that signs in, and the process."""
        command = [NIGHTSTAND, "demo", *map(str, options)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, start_new_session=True, **pipes) as process:
            try:
                line = process.stdout.readline()
                assert "/welcome/" in line, process.stderr.read()
                yield line.split()[-1], process
            finally:
                process.terminate()

    return running
