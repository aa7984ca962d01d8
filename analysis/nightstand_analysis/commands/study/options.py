"""A study's settings as options, and its result as output."""

import functools
import json
from collections.abc import Callable
from dataclasses import fields
from enum import Enum
from pathlib import Path
from typing import Any, get_args

import click

from nightstand_analysis.commands import output
from nightstand_analysis.commands.reading import note
from nightstand_analysis.methods.undetermined import Undetermined

_Command = Callable[..., None]
PATH = click.Path(path_type=Path)
OUT = click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.html",
    help="Also write a page with the figures.",
)
# `--threshold` is Oakley's.
_RENAMED = {"threshold": "energy_threshold"}


def with_settings(kind: Any) -> Callable[[_Command], _Command]:
    """An option for each field of the dataclass, which is passed as the keyword `settings`."""
    chosen = {_RENAMED.get(f.name, f.name): f for f in fields(kind) if f.name != "version"}

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def gathered(**options: Any) -> None:
            values = {field.name: options.pop(name) for name, field in chosen.items()}
            command(settings=kind(**values), **options)

        decorated: _Command = gathered
        for name, field in reversed(chosen.items()):
            option = click.option(f"--{name.replace('_', '-')}", **_form(field.type, field.default))
            decorated = option(decorated)
        return decorated

    return decorate


def _form(kind: Any, default: object) -> dict[str, Any]:
    if kind is bool:
        return {"is_flag": True}
    if isinstance(default, Enum):
        words = click.Choice([each.value for each in kind], case_sensitive=False)
        form = {"type": words, "callback": lambda _, __, word: kind(word)}
        return form | {"default": default.value, "show_default": True}
    number = (get_args(kind) or (kind,))[0]
    return {"type": number, "default": default, "show_default": default is not None or "automatic"}


def show(compute: Callable[[], Any], section: str, title: str, out: Path | None) -> None:
    from nightstand_analysis.pipeline.json_form import plain
    from nightstand_analysis.reports.pages import study_page

    try:
        result = compute()
        notes = result.notes
    except Undetermined as reason:
        result, notes = None, [str(reason)]
        note(str(reason))
    click.echo(json.dumps({"result": plain(result), "notes": list(notes)}))
    if out and result:
        output.write(out, study_page(title, section, result))
