"""An explorer at work: when a control moves, it makes the models, runs the view and shows the picture."""

from __future__ import annotations

import base64
import inspect
import math
import numbers
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab.bars import show_progress
from sirlab.display.style import on_white
from sirlab.explorer import readouts
from sirlab.explorer.canvas import Canvas, captioned, png_of
from sirlab.explorer.controls import Control
from sirlab.explorer.settings import Settings
from sirlab.explorer.still import StillPanel
from sirlab.explorer.views import Result
from sirlab.models.base import Model
from sirlab.validation import one_of

if TYPE_CHECKING:
    from sirlab.explorer.panel import Panel

MAX_ROWS = 400  # of each run in an ensemble: finer steps are taken, but not kept


class Explorer:
    """What `explore` returns. A notebook shows it live, and keeps a still picture of it.

    `controls` holds the widgets by name, and `readouts` the numbers as text. `message` is what the panel
    says about the present settings, if they are bad, and `errors` keeps every exception so far.
    """

    def __init__(
        self,
        settings: Settings,
        view: Callable[..., Any],
        controls: dict[str, Control],
        *,
        visible: list[str],
        fixed: dict[str, Any],
        seed: int,
        random: bool,
        panels: int,
        plays: bool,
    ) -> None:
        self._settings, self._view, self._controls, self._fixed = settings, view, controls, fixed
        self._needs = inspect.signature(view).parameters
        self._first_seed = self.seed = seed
        self._canvas = Canvas(panels)
        buttons = ({"New draw": self.new_draw} if random else {}) | {"Reset": self.reset}
        self._panel = _panel({name: controls[name] for name in visible}, buttons, plays and "t" in visible)
        self.widget: Any = self._panel.widget
        self.controls: dict[str, Any] = self._panel.controls
        self.readouts: dict[str, dict[str, str]] = {}
        self.errors: list[Exception] = []
        self.message = ""
        self._moving_several = False
        self._drawn = self._positions()
        self._last_models: tuple[Any, dict[str, Model]] = (None, {})  # the settings, and their models
        self._draw()  # a mistake in the cell itself is raised, with its traceback
        # The browser sends a slider's next position only when the kernel has dealt with the last one, and
        # then only the newest. Drawing right here, and not in the background, is what drops stale moves.
        self._panel.on_move(self._update)

    @property
    def values(self) -> dict[str, Any]:
        """The value of each control, shown or not."""
        return {name: self._controls[name].options[text] for name, text in self._positions().items()}

    @property
    def png(self) -> bytes:
        """The present picture."""
        return self._png

    def set(self, **values: Any) -> None:
        """Move controls, and draw once. A slider goes to its nearest stop."""
        self._move({name: self._option_for(name, value) for name, value in values.items()})

    def new_draw(self) -> None:
        """The same settings with the next seed."""
        self.seed += 1
        self._update()

    def reset(self) -> None:
        """Back to the first settings, seed and axes."""
        self.seed = self._first_seed
        self._canvas.start_afresh()
        self._move({name: self._controls[name].start for name in self.controls})

    def _option_for(self, name: str, value: Any) -> str:
        control = self._controls[one_of("The control", name, self.controls)]
        if control.slides and isinstance(value, numbers.Real):
            return min(control.options, key=lambda text: abs(control.options[text] - value))
        same = (text for text, option in control.options.items() if option is value)
        return next(same, None) or one_of(name, str(value), control.options)

    def _move(self, texts: Mapping[str, str]) -> None:
        self._moving_several = True
        try:
            for name, text in texts.items():
                self.controls[name].value = text
        finally:
            self._moving_several = False
        self._update()

    def _positions(self) -> dict[str, str]:
        """The text of each control's present option. A hidden control stays at its first."""
        moved = {name: widget.value for name, widget in self.controls.items()}
        return {name: moved.get(name, control.start) for name, control in self._controls.items()}

    def _update(self) -> None:
        if self._moving_several:
            return
        try:
            self._draw()
        except Exception as error:
            self.errors.append(error)
            explained = isinstance(error, ValueError) and str(error)
            self.message = explained or f"{type(error).__name__}: {error}"
            self._panel.say(self.message)

    def _draw(self) -> None:
        before, self._drawn = self._drawn, self._positions()
        for name in (name for name in before if before[name] != self._drawn[name]):
            if not self._controls[name].slides:  # a menu may choose quite another picture
                self._canvas.start_afresh()
            elif name in ("N", "t_end"):
                self._canvas.forget_limits()
        with _quietly(), on_white():
            given = self._given()
            arguments = {name: given[name] for name in self._needs if name in given}
            returned = self._view(**arguments | {"ax": self._canvas.empty_axes()})
            pixels = self._canvas.pixels()
            self.readouts = readouts.table(returned, given)
        self._pixels, self._png, self.message = pixels.copy(), png_of(pixels), ""
        self._panel.show(self._png, self.readouts)

    def _given(self) -> dict[str, Any]:
        """Everything that the view may ask for. Models run only if it asks for results."""
        values = self._fixed | self.values
        key = [self._drawn[name] for name in self._settings.controls]
        if key != self._last_models[0]:
            self._last_models = key, self._settings.models(values)
        models = self._last_models[1]
        model = next(iter(models.values()))
        given = values | {"models": models, "model": model, "epidemic": model.epidemic, "seed": self.seed}
        if {"result", "results"} & self._needs.keys():
            wanted = models if "results" in self._needs else dict(list(models.items())[:1])
            results = {
                k: _run(each, values["t_end"], values["runs"], self.seed) for k, each in wanted.items()
            }
            given |= {"results": results, "result": next(iter(results.values()))}
        return given

    def __repr__(self) -> str:
        return f"<Explorer: {', '.join(f'{name}={each.value}' for name, each in self.controls.items())}>"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        rows = [
            f"{label}:   " * bool(label) + "    ".join(_unbroken(f"{k}: {v}") for k, v in row.items())
            for label, row in self.readouts.items()
        ]
        settings = "    ".join(
            _unbroken(f"{self._controls[name].label} = {each.value}") for name, each in self.controls.items()
        )
        note = _unbroken(self._panel.advice)
        still = captioned(self._pixels, [self.message] if self.message else rows, f"{settings}    {note}")
        png = base64.b64encode(png_of(still)).decode("ascii")
        return self._panel.bundle(png) | {"text/plain": repr(self)}


def _panel(
    controls: Mapping[str, Control], buttons: Mapping[str, Callable[[], None]], plays: bool
) -> Panel | StillPanel:
    try:
        from sirlab.explorer.panel import Panel
    except ModuleNotFoundError as error:
        if error.name != "ipywidgets":
            raise
        return StillPanel(controls)
    return Panel(controls, buttons, plays)


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _run(model: Model, t_end: float | None, runs: int, seed: int) -> Result:
    if not model.stochastic:
        return model.run(t_end)
    if t_end and t_end > MAX_ROWS * (getattr(model, "dt", None) or math.inf):
        return model.run_many(runs, times=np.linspace(0, t_end, MAX_ROWS + 1), seed=seed)
    return model.run_many(runs, t_end, seed=seed)


@contextmanager
def _quietly() -> Iterator[None]:
    """No progress bars, and no pyplot figures left open by a view that forgot `ax=ax`."""

    def figures() -> set[int]:
        pyplot = sys.modules.get("matplotlib.pyplot")
        ours = threading.current_thread() is threading.main_thread()  # or else a running cell may own them
        return set(pyplot.get_fignums()) if pyplot and ours else set()

    token, before = show_progress.set(False), figures()
    try:
        yield
    finally:
        show_progress.reset(token)
        strays = figures() - before
        for figure in strays:
            sys.modules["matplotlib.pyplot"].close(figure)
    if strays:
        raise ValueError(
            "The view opened a figure of its own. Draw on ax: result.plot(ax=ax), or ax.plot(...)."
        )
