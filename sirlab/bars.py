"""Progress bars: a widget in a notebook, and text elsewhere."""

from typing import Any

from sirlab.quiet import ignoring


def progress_bar(**options: Any) -> Any:
    """A tqdm bar that goes when it is closed."""
    from tqdm import TqdmWarning

    # tqdm warns if there is no ipywidgets, or no thread to be had (in a browser). It works without either.
    with ignoring(TqdmWarning):
        from tqdm.auto import tqdm

        return tqdm(leave=False, **options)
