"""What the gateway commands share: --config and --data, and progress on stderr."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)


def with_config(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --config and --data, and passes the resulting `Config` as the first argument."""

    @click.option("--data", type=PATH, metavar="DIR", help="Data folder [/var/lib/nightstand].")
    @click.option("--config", type=PATH, metavar="FILE", help="TOML [/etc/nightstand/hub.toml].")
    @functools.wraps(command)
    def configured(config: Path | None, data: Path | None, **options: Any) -> None:
        from nightstand_gateway.config import load_config

        command(load_config(config, data), **options)

    return configured


def note(message: str) -> None:
    click.echo(message, err=True)
