"""What a long computation is doing, for whoever is watching. No result depends on it."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")


class Watcher:
    def begin(self, stage: str, limit: float | None = None) -> None:
        """`limit` is the most seconds that the stage should take."""

    def reach(self, share: float) -> None:
        """This much of the stage is done."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def is_watched() -> bool:
    return _watcher.get() is not None


def begin(stage: str, limit: float | None = None) -> None:
    if watcher := _watcher.get():
        watcher.begin(stage, limit)


def reach(share: float) -> None:
    if watcher := _watcher.get():
        watcher.reach(share)


def tracked(items: Sequence[Item], start: float = 0.0, end: float = 1.0) -> Iterator[Item]:
    """The items, which take the stage from one share to another."""
    for done, item in enumerate(items, start=1):
        yield item
        reach(start + (end - start) * done / len(items))
