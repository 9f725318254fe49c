"""Progress and warnings, which go to standard error; and Ctrl-C at safe moments."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def say(message: str) -> None:
    from tqdm import tqdm  # writes above a progress bar

    lines = (
        "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
        for line in message.split("\n")
    )
    tqdm.write("\n".join(lines), file=sys.stderr)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until a step that must not be left half done is over."""
    pressed = []
    stops = signal.SIGINT, signal.SIGTERM
    previous = [signal.signal(stop, lambda *_: pressed.append(True)) for stop in stops]
    try:
        yield
    finally:
        for stop, handler in zip(stops, previous, strict=True):
            signal.signal(stop, handler)
    if pressed:
        raise KeyboardInterrupt
