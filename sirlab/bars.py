"""Progress bars: a widget in a notebook, and text elsewhere."""

from typing import Any

from sirlab.quiet import ignoring


def progress_bar(**options: Any) -> Any:
    """A tqdm bar that goes when it is closed."""
    from tqdm import TqdmWarning

    with ignoring(TqdmWarning):  # without ipywidgets, tqdm warns and then uses text, which is enough
        from tqdm.auto import tqdm
    return tqdm(leave=False, **options)
