"""Progress, as a value for a callback and as a line on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

# A solve that ends within this many seconds shows nothing.
QUIET_SECONDS = 1.0


class Progress(NamedTuple):
    """Where a run stands after a step of its method."""

    run: int
    steps: int
    seconds: float
    fraction: float
    """An estimate of the share of its work that is done."""
    objective: float | None
    bound: float | None


Watcher = Callable[[Progress], object] | bool | None


@contextlib.contextmanager
def watching(progress: Watcher) -> Iterator[Callable[..., object] | None]:
    """Gives the callback for the extension. By default there is a line in a terminal or a notebook."""
    if callable(progress):
        watcher = progress
        yield lambda *fields: watcher(Progress(*fields))
        return
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    start, width = time.monotonic(), 0

    def show(
        run: int, steps: int, seconds: float, fraction: float, objective: float | None, bound: float | None
    ) -> None:
        nonlocal width
        if time.monotonic() - start >= QUIET_SECONDS:
            figures = [
                f", {name} {value:.5g}" for name, value in [("best", objective), ("bound", bound)] if value is not None
            ]
            line = f"Run {run}: {fraction:.0%} after {seconds:.0f} s{''.join(figures)}"
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            width = max(width, len(line))

    try:
        yield show if progress else None
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
