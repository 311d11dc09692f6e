"""A progress bar for a fit, which appears only if the fit is slow."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from sirlab.bars import progress_bar
from sirlab.engine.runner import QUIET_SECONDS, show_progress


class Progress:
    """It counts stages, since nobody knows how many trials each will take."""

    def __init__(self, stages: int, label: str) -> None:
        self.stages, self.done, self.trials, self.label = stages, 0, 0, label
        self.started = time.monotonic()
        self.bar: Any = None

    def draw(self) -> None:
        if self.bar is None and time.monotonic() - self.started > QUIET_SECONDS and show_progress.get():
            layout = "{desc}: {bar} [{elapsed}{postfix}]"
            self.bar = progress_bar(desc=self.label, total=self.stages, bar_format=layout, miniters=0)
        if self.bar is not None:
            self.bar.set_description_str(self.label, refresh=False)
            self.bar.set_postfix_str(f"{self.trials:,} trials", refresh=False)
            self.bar.update(max(self.done - self.bar.n, 0))


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def watched(stages: int, first: str = "Searching for the best fit") -> Iterator[None]:
    """Show the progress of the work inside. `first` is the label of its first stage."""
    token = _current.set(progress := Progress(stages, first))
    try:
        yield
        if progress.bar is not None:
            progress.bar.update(stages - progress.bar.n)  # a bar closed short turns red
    finally:
        _current.reset(token)
        if progress.bar is not None:
            progress.bar.close()


def begin(label: str) -> None:
    """Start the next stage. A fit that moves to a better point repeats some, so the bar may wait there."""
    if progress := _current.get():
        progress.label, progress.done = label, min(progress.done + 1, progress.stages - 1)


def count_trial() -> None:
    if progress := _current.get():
        progress.trials += 1
        progress.draw()
