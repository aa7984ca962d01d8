"""`nightstand sim`. Each module imports only click at the top, so that --help is instant."""

import click

from nightstand_gateway.cli import LazyGroup

_COMMANDS: dict[str, str] = {
    "bluetooth": f"{__name__}.bluetooth:bluetooth",
    "chronos": f"{__name__}.chronos:chronos",
    "fleet": f"{__name__}.fleet:fleet",
}


@click.group(cls=LazyGroup, lazy=_COMMANDS)
def sim() -> None:
    """Run simulated watches and hubs."""
