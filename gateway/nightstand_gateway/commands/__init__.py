"""`nightstand gateway`. Each module imports only click at the top, so that --help is instant."""

import click

from nightstand_gateway.cli import LazyGroup

_COMMANDS: dict[str, str] = {}


@click.group(cls=LazyGroup, lazy=_COMMANDS)
def gateway() -> None:
    """Record at the bedside and send to the server."""
