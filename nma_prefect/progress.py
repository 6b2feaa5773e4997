"""Let the command line, and the manifest's timings, follow a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class TaskStarted(NamedTuple):
    name: str


class TaskEnded(NamedTuple):
    name: str
    seconds: float
    cached: bool


class MonthsDone(NamedTuple):
    done: int
    total: int


class SummaryShown(NamedTuple):
    url: str


Event = TaskStarted | TaskEnded | MonthsDone | SummaryShown
_listeners: ContextVar[tuple[Callable[[Event], None], ...]] = ContextVar("listeners", default=())


@contextmanager
def listening(listener: Callable[[Event], None]) -> Iterator[None]:
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)


def announce(event: Event) -> None:
    for listener in _listeners.get():
        listener(event)
