"""`nightstand sim chronos`."""

import signal
import threading
from pathlib import Path
from typing import Any

import click


@click.command()
@click.option(
    "--link",
    required=True,
    type=click.Path(path_type=Path),
    help="Symlink to make to the pseudo-terminal.",
)
@click.option(
    "--replay",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Raw CSV to play in place of the synthetic wearer.",
)
@click.option("--loop", is_flag=True, help="Play the file again when it ends.")
@click.option(
    "--rate",
    "rate_hz",
    type=click.FloatRange(5, 100),
    default=33.33,
    show_default=True,
    metavar="HZ",
    help="Packets a second. Real captures show 21.3.",
)
@click.option(
    "--firmware",
    type=click.Choice(["stock", "continuous", "logger"]),
    default="stock",
    show_default=True,
    help="Stock stops after 60 minutes. The Data Logger has only SYNC.",
)
@click.option("--lenient", is_flag=True, help="Answer every frame, however the writes are merged.")
@click.option(
    "--sensor",
    type=click.Choice(["cma3000", "bma250"]),
    default="cma3000",
    show_default=True,
    help="The black kit's or the white kit's.",
)
@click.option(
    "--mode",
    type=click.Choice(["acc", "ppt", "sync"]),
    default="acc",
    show_default=True,
    help="What the wearer starts on the watch.",
)
@click.option(
    "--loss",
    type=click.FloatRange(0, 1),
    default=0.0,
    show_default=True,
    help="Share of radio packets lost.",
)
@click.option(
    "--noise",
    "noise_g",
    type=click.FloatRange(0, 1),
    default=0.005,
    show_default=True,
    metavar="G",
    help="Sensor noise on each axis, rms.",
)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="KIND@SECONDS[+DURATION]",
    help="out-of-range, unplugged, stray-bytes, stale-link, other-watch or half-link. Repeats.",
)
@click.option(
    "--key", "keys", multiple=True, metavar="KEY@SECONDS", help="Press *, #, up or down. Repeats."
)
@click.option(
    "--attentive",
    is_flag=True,
    help="The wearer restarts a watch that the dongle has forgotten. Always so in SYNC.",
)
@click.option(
    "--log-records",
    type=click.IntRange(0, 10_000),
    default=720,
    show_default=True,
    help="Records in the Data Logger's log; 2555 fill it.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="For the wearer, noise and loss.",
)
def chronos(
    link: Path,
    replay: Path | None,
    loop: bool,
    faults: tuple[str, ...],
    keys: tuple[str, ...],
    log_records: int,
    **fields: Any,
) -> None:
    """Simulate a Chronos dongle and watch on a pseudo-terminal, until interrupted."""
    from datetime import datetime

    from nightstand_sim.chronos import ChronosSimulator, Fault, Press, Settings
    from nightstand_sim.motion import Motion, Replay
    from nightstand_sim.routine import Routine
    from nightstand_sim.wearer import Wearer

    script: list[Fault | Press] = [*map(Fault.parse, faults), *map(Press.parse, keys)]
    fields["attentive"] |= fields["mode"] == "sync" or fields["firmware"] == "logger"
    settings = Settings(replay_from_link=True, **fields)
    now = datetime.now().astimezone()
    assert now.tzinfo
    motion: Motion = Wearer(settings.seed, Routine(now.tzinfo))
    if replay:
        motion = Replay.from_csv(replay, loop=loop, note=lambda text: click.echo(text, err=True))
    simulator = ChronosSimulator(motion, settings=settings, faults=script)
    if simulator.memory.log and log_records:
        simulator.memory.log.record_until(simulator.memory.shown_time(now.timestamp()), log_records)

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    with simulator.serve(link):
        click.echo(f"A simulated Chronos is at {link}. Use it with --device chronos:{link}")
        stop.wait()
    for hazard in simulator.hazards:
        click.echo(f"A real dongle could have been harmed: {hazard}.", err=True)
