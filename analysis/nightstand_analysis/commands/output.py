"""Writing reports, without ever replacing what they were made from."""

from collections.abc import Iterable
from os.path import realpath
from pathlib import Path

from nightstand_gateway.errors import NightstandError


def check_targets(targets: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Call before the work begins. It makes the targets' folders."""
    read = {realpath(path) for path in inputs if path}
    for target in targets:
        if realpath(target) in read:
            raise NightstandError(f"The output would replace {target}. Give --out another place.")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise _unwritable(target.parent, error) from error


def write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", errors="replace", newline="")
    except OSError as error:
        raise _unwritable(path, error) from error


def _unwritable(path: Path, error: OSError) -> NightstandError:
    return NightstandError(f"{path}: {error.strerror}. Give --out a place that you may write to.")
