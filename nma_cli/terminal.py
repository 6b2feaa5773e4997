"""Progress on stderr and tables on stdout. Users' text is never read as markup."""

import textwrap
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from nma_prefect.progress import Event, MonthsDone, TaskEnded, TaskStarted, listening

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_fill = partial(textwrap.fill, break_long_words=False, break_on_hyphens=False)


def print_table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int | Collection[int] = 1
) -> None:
    """``text_columns`` are aligned left and figures right. A number stands for that many first columns."""
    left = range(text_columns) if isinstance(text_columns, int) else text_columns
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if index in left else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=200).print(table)


def print_wrapped(text: str, label: str = "", bullet: bool = False) -> None:
    """Lines break between words only, and never inside a command or a path."""
    parts = text.split("`")
    parts[1::2] = [part.replace(" ", "\0") for part in parts[1::2]]
    start = f"{label + ':':<10}" if label else "- " * bullet
    print(_fill(start + "`".join(parts), 100, subsequent_indent=" " * len(start)).replace("\0", " "))


def narrow(text: str, width: int) -> str:
    """Break a text into lines. A unit in brackets starts a new one."""
    parts = text.replace(" (", "\n(").splitlines() if len(text) > width else [text]
    return "\n".join(_fill(part, width) for part in parts)


@contextmanager
def showing_progress(each_task: bool) -> Iterator[None]:
    """A spinner on a terminal, and a line for each task, or else for each month, wherever stderr goes."""
    console = Console(stderr=True, highlight=False, markup=False)
    bars = [] if each_task else [BarColumn()]
    columns = SpinnerColumn(), TextColumn("{task.description}"), *bars, TimeElapsedColumn()
    no_terminal = not console.is_terminal
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=no_terminal
    ) as bar:
        task = bar.add_task("starting Prefect", total=None)

        def show(event: Event) -> None:
            match event:
                case TaskStarted(name):
                    bar.update(task, description=name)
                case TaskEnded(name, seconds, cached) if each_task:
                    took = "cached" if cached else f"{seconds:.1f} s"
                    console.print(f"  {name:<18} {took:>7}", style="dim")
                case MonthsDone(done, total):
                    bar.update(task, completed=done, total=total)
                    if done and no_terminal:
                        console.print(f"  {done} of {total} months")

        with listening(show):
            yield
