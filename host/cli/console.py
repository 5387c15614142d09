"""What commands print: results on standard output, progress on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_LOG_INTERVAL_S = 5


def printable(text: str) -> str:
    """Text from a file, without the control characters by which it could command the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], *, left: Sequence[int] = (0,)) -> None:
    """Columns are right-aligned, except those numbered in `left`. Cells are plain text, never markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, column in enumerate(columns):
        table.add_column(Text(column), justify="left" if number in left else "right", overflow="fold")
    styles = {"pass": "green", "ok": "green", "FAIL": "bold red", "missing": "yellow"}
    for row in rows:
        table.add_row(*(Text(str(cell), styles.get(str(cell), "")) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[..., None]]:
    """Yields ``advance(amount=1, note=None)``: a bar on a terminal, and otherwise a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        note_column = TextColumn("{task.fields[note]}", markup=False)
        columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), note_column)
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total, note="")
            yield lambda amount=1, note=None: bar.update(task, advance=amount, **({"note": note} if note else {}))
        return

    done, logged = 0.0, time.monotonic()

    def advance(amount: float = 1, note: str | None = None) -> None:
        nonlocal done, logged
        done += amount
        if note or time.monotonic() - logged > _LOG_INTERVAL_S:
            logged = time.monotonic()
            print(f"{label} {done / total:4.0%} {note or ''}".rstrip(), file=sys.stderr, flush=True)

    yield advance
