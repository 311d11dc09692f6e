"""Progress bars: a widget in a notebook, and text elsewhere."""

import time
from contextvars import ContextVar
from typing import Any, Self

from sirlab.quiet import ignoring

QUIET_SECONDS = 2.0  # shorter work shows no bar
show_progress: ContextVar[bool] = ContextVar("show_progress", default=True)  # an explorer turns bars off


class Progress:
    """Inside `with Progress(total)`, a bar appears once the work has proved slow."""

    def __init__(self, total: int, **options: Any) -> None:
        self.total, self.options = total, options
        self.started: float | None = None  # it is set to None again after a wait that happens only once
        self.bar: Any = None

    def show(self, done: int, label: str = "") -> None:
        started = self.started = self.started or time.monotonic()
        if self.bar is not None:
            self.bar.set_description_str(label, refresh=False)
            self.bar.update(max(done - self.bar.n, 0))
        elif done < self.total and time.monotonic() - started > QUIET_SECONDS and show_progress.get():
            self.bar = progress_bar(total=self.total, initial=done, desc=label, **self.options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self.bar is not None:
            self.bar.update(0 if error else self.total - self.bar.n)  # a bar closed short turns red
            self.bar.close()


def progress_bar(**options: Any) -> Any:
    """A tqdm bar that goes when it is closed."""
    from tqdm import TqdmWarning

    # tqdm warns if there is no ipywidgets, or no thread to be had (in a browser). It works without either.
    with ignoring(TqdmWarning):
        from tqdm.auto import tqdm

        return tqdm(leave=False, **options)
