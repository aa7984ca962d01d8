"""`nightstand server`."""

import click


@click.group()
def server() -> None:
    """Run and look after the server."""
