"""`nightstand server`."""

import click

from nightstand_gateway.cli import LazyGroup

_COMMANDS = {
    "run": f"{__name__}.run:run",
    "add-admin": f"{__name__}.users:add_admin",
    "add-hub": f"{__name__}.hubs:add_hub",
    "revoke-hub": f"{__name__}.hubs:revoke_hub",
    "export": f"{__name__}.hubs:export",
    "backup": f"{__name__}.backups:backup",
    "restore": f"{__name__}.backups:restore",
    "copy": f"{__name__}.backups:copy",
}


@click.group(cls=LazyGroup, lazy=_COMMANDS)
def server() -> None:
    """Run and look after the server."""
