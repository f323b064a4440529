"""Results go to standard output. Progress, questions and errors go to standard error."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TextIO

from qaoa_qubo.support.words import counted

if TYPE_CHECKING:
    from qaoa_qubo.backends.ibm.budget import Cost


def say(text: str, stream: TextIO | None = None) -> None:
    """One line, with control characters from users' files made harmless, in whatever the terminal can show."""
    stream = stream or sys.stdout
    line = "".join(character if character.isprintable() else " " for character in text)
    encoding = stream.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def show(content: dict[str, Any], rows: Iterable[tuple[str, object]], as_json: bool) -> None:
    if as_json:
        print(json.dumps(content))
        return
    table = [(name, value) for name, value in rows if value is not None and value != ""]
    width = max((len(name) for name, _ in table), default=0)
    for name, value in table:
        say(f"{name:<{width}}  {value}")


def fail(message: str, status: int, as_json: bool) -> int:
    say(f"qaoa-qubo: {message}", sys.stderr)
    if as_json:
        print(json.dumps({"error": message}))
    return status


def cost_rows(cost: dict[str, Any]) -> list[tuple[str, object]]:
    names = ("jobs", "circuits", "shots", "two_qubit_gates", "two_qubit_depth", "estimated_qpu_seconds")
    labels = ("jobs", "circuits", "shots", "most two-qubit gates", "most two-qubit depth", "estimated QPU seconds")
    signal = cost.get(
        "signal_kept"
    ) is not None and "estimated {signal_kept:z.2f}, or {signal_kept_low:z.2f} at worst".format(**cost)
    return [
        ("devices", ", ".join(cost.get("devices", ()))),
        *zip(labels, map(cost.get, names), strict=True),
        ("least signal kept", signal or None),
        ("warning", cost.get("warning")),
        *(("note", f"{count} {reason}") for reason, count in cost.get("reasons", {}).items()),
        *(("validated", _validation_text(job)) for job in cost.get("validated", ())),
    ]


def _validation_text(job: dict[str, Any]) -> str:
    usage = f", and would use {job['usage_seconds']:g} QPU seconds" if job["usage_seconds"] else ""
    return f"{counted(job['circuits'], 'circuit')} passed IBM's dry run {job['job_id']}{usage}"


def warn(message: str) -> None:
    say(f"qaoa-qubo: warning: {message}", sys.stderr)


def confirm_spending(cost: "Cost") -> bool:
    if not sys.stdin or not sys.stdin.isatty():
        return False
    for name, value in cost_rows(vars(cost)):
        if value is not None:
            say(f"{name}: {value}", sys.stderr)
    print("Send this to IBM Quantum? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[Any], None]]:
    """A callback for a tally: a live line on a terminal, and a line every few seconds in a log."""
    live, last = sys.stderr.isatty(), -float("inf")

    def update(tally: Any) -> None:
        nonlocal last
        others = "".join(f", {n:,} {name}" for name in ("reused", "skipped", "failed") if (n := getattr(tally, name)))
        line = f"{tally.planned - tally.pending:,} of {tally.planned:,} runs{others}"
        if not tally.pending or time.monotonic() - last > (0.1 if live else 5):
            last = time.monotonic()
            # The cursor goes back to the start, so a question or an error simply overwrites the line.
            print(f"\x1b[K{line}\r" if live else f"{line}\n", end="", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if live:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
