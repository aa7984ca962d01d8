"""`nightstand analyze`."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nightstand_analysis.commands import output
from nightstand_analysis.commands.reading import note, reading_progress, with_reading
from nightstand_analysis.commands.scoring import diary_path, with_scoring
from nightstand_gateway.cli import discard_stdout
from nightstand_gateway.errors import NightstandError

if TYPE_CHECKING:
    from nightstand_analysis.batch import Outcome


@click.command()
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write a report and tables for each file here, and a cohort table for several.",
)
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each file.")
@click.option("--scheduler", metavar="ADDRESS", help="Analyse on this Dask cluster.")
@with_scoring
@with_reading
def analyze(
    files: tuple[Path, ...],
    out: Path | None,
    as_json: bool,
    scheduler: str | None,
    diary: Path | None,
    reading: dict[str, Any],
    scoring: dict[str, Any],
) -> None:
    """Sum up sleep, rhythm and changes in any actigraph's files.

    A file that cannot be read is named and passed over, and the exit status is then 2.
    """
    from nightstand_analysis import batch
    from nightstand_analysis.readers.options import zone_named

    zone_named(reading["tz"])
    many = len(files) > 1
    if diary and many and "{name}" not in str(diary):
        raise NightstandError(
            "A diary is one person's. For several files, give --diary 'diaries/{name}.csv'."
        )
    requests = [
        batch.Request(file, name, reading, scoring, diary_path(diary, file), out is not None)
        for file, name in zip(files, batch.report_names(files), strict=True)
    ]
    if out:
        names = [name for request in requests for name in request.report_files]
        names += [batch.COHORT_PAGE, batch.COHORT_TABLE] if many else []
        output.check_targets((out / name for name in names), [*files, *(r.diary for r in requests)])

    rows = []
    with ExitStack() as stack:
        progress = stack.enter_context(reading_progress(files[0]))
        bar = _bar(stack, len(files))
        for outcome in stack.enter_context(closing(batch.outcomes(requests, scheduler, progress))):
            if outcome.error and not many:
                raise NightstandError(outcome.error)
            rows.append(outcome.row)
            _report(outcome, out, as_json, many)
            if many:
                bar(len(rows))
    if out and many:
        _write_cohort(out, rows)
    if out:
        note(f"Open {out / (batch.COHORT_PAGE if many else requests[0].report_files[0])}")
    if failed := sum(row["error"] is not None for row in rows):
        raise NightstandError(f"{failed} of {len(files)} files were not analysed; see above.")


def _bar(stack: ExitStack, total: int) -> Callable[[int], None]:
    """Gives what to tell the number done: a bar on a terminal, else a line for each tenth."""
    if total == 1 or not sys.stderr.isatty():
        told = {*range(0, total, max(total // 10, 1)), total}
        return lambda done: note(f"Analysed {done} of {total}.") if done in told else None
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True, soft_wrap=True)
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
    task = stack.enter_context(bar).add_task("Analysing", total=total)
    return lambda done: bar.update(task, completed=done)


def _report(outcome: "Outcome", out: Path | None, as_json: bool, many: bool) -> None:
    for line in [outcome.error] if outcome.error else outcome.notes:
        note(line)
    if out:
        for name, text in outcome.files.items():
            output.write(out / name, text)
    if outcome.error:
        return
    lines = [click.format_filename(outcome.row["file"]), *(f"  {line}" for line in outcome.words)]
    try:
        print(outcome.json if as_json else "\n".join(lines) + "\n" * many, flush=True)
    except BrokenPipeError:
        if out is None:
            raise
        discard_stdout()  # The reports are still wanted.
    for line in () if as_json or many else outcome.remarks:
        note(line)


def _write_cohort(out: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    from nightstand_analysis import batch
    from nightstand_analysis.reports import pages, tables

    fullest = max(rows, key=len)
    output.write(out / batch.COHORT_TABLE, tables.table(list(fullest), rows))
    output.write(out / batch.COHORT_PAGE, pages.cohort_page(rows))
