"""The time, and waiting for IBM to catch up. Tests put a quicker clock here."""

from collections.abc import Iterator
from time import sleep
from time import time as now

__all__ = ["now", "polls", "sleep"]

POLL_SECONDS = 2.0


def polls(seconds: float) -> Iterator[None]:
    """At once, and then at growing intervals until that long has passed."""
    end, pause = now() + seconds, 0.1
    yield
    while (left := end - now()) > 0:
        sleep(min(pause := min(2 * pause, POLL_SECONDS), left + 0.01))
        yield
