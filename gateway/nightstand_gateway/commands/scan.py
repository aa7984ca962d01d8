"""`nightstand gateway scan`."""

import math

import click


@click.command()
@click.option(
    "--seconds",
    type=click.FloatRange(0.5, 120),
    default=8.0,
    show_default=True,
    help="How long to listen for Bluetooth wearables.",
)
def scan(seconds: float) -> None:
    """List dongles and wearables nearby, with the text to pass to --device."""
    from nightstand_gateway.devices.bluetooth.faults import Fault
    from nightstand_gateway.devices.bluetooth.nearby import find_wearables
    from nightstand_gateway.devices.chronos.ports import list_dongles

    if math.isnan(seconds):
        raise click.BadParameter("must be a number.", param_hint="--seconds")
    rows = [(dongle.device_text, dongle.description) for dongle in list_dongles()]
    if not rows:
        click.echo("No Chronos dongle is plugged in.", err=True)
    click.echo(f"Listening for Bluetooth wearables for {seconds:g} s...", err=True)
    try:
        wearables = find_wearables(seconds)
    except Fault as fault:
        click.echo(str(fault), err=True)
    else:
        rows += [(w.device_text, f"{w.name} ({w.rssi_dbm} dBm)") for w in wearables]
        if not wearables:
            click.echo(
                "No wearable was heard. One that is connected to a hub or a phone is silent.",
                err=True,
            )
    for text, description in rows:
        click.echo(f"{text:<{max(len(text) for text, _ in rows)}}  {description}")
