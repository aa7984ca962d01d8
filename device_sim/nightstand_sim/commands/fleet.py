"""`nightstand sim fleet`."""

import json
from dataclasses import asdict
from typing import TextIO

import click

from nightstand_gateway.errors import NightstandError

_SECONDS = click.FloatRange(0.01, 3600)


@click.command()
@click.argument("urls", metavar="URL...", nargs=-1, required=True)
@click.option(
    "--codes",
    type=click.File(encoding="utf-8-sig", errors="replace"),
    required=True,
    help="Pairing codes from `server add-hub`, one for each hub to play; - is standard input.",
)
@click.option("--seconds", type=_SECONDS, default=60, show_default=True, help="How long to record.")
@click.option("--interval", type=_SECONDS, default=60, show_default=True, help="Seconds per sync.")
@click.option(
    "--backlog",
    type=click.IntRange(0, 527_040),
    default=0,
    help="Minutes that each hub has waiting at the start.",
)
@click.option("--together", is_flag=True, help="All hubs start at once, as after an outage.")
def fleet(
    urls: tuple[str, ...],
    codes: TextIO,
    seconds: float,
    interval: float,
    backlog: int,
    together: bool,
) -> None:
    """Play many hubs against server processes on this machine, and print how they did.

    The minutes are filler, so use a server set up for the purpose. Exits with 1 if any minute is
    still unconfirmed two minutes after recording ends.
    """
    from nightstand_sim.fleet.play import Plan, new_fleet, play
    from nightstand_sim.fleet.target import Target

    targets = [Target.of(url) for url in urls]
    tokens = [targets[0].pair(code) for code in codes.read().split()]
    if not tokens:
        raise NightstandError(f"{codes.name} has no codes. Make them with `server add-hub`.")
    click.echo(f"Paired {len(tokens)} simulated hubs; playing for {seconds:g} s.", err=True)
    plan = Plan(seconds, interval, backlog, together)
    outcome = play(targets, new_fleet(tokens, plan), plan)
    click.echo(json.dumps(asdict(outcome)))
    if outcome.unconfirmed_minutes:
        raise SystemExit(1)
