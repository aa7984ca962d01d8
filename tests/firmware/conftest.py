import pytest


@pytest.fixture(scope="session")
def firmware(nightstand, tmp_path_factory):
    """A folder with the firmware as mpy-cross compiles it."""
    folder = tmp_path_factory.mktemp("firmware")
    nightstand("gateway", "band", "build", folder)
    return folder
