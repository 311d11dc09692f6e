"""Sliders for any model: `sirlab.explore(model, t_end)`."""

from __future__ import annotations

import base64
import inspect
import math
import numbers
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from sirlab.display.figures import labelled_models
from sirlab.engine.runner import show_progress
from sirlab.explorer import readouts
from sirlab.explorer.canvas import Canvas, captioned, png_of
from sirlab.explorer.controls import Control, described, slider
from sirlab.explorer.panel import Panel
from sirlab.explorer.settings import Settings
from sirlab.explorer.views import Result, Views
from sirlab.models.base import Model
from sirlab.models.graph import GraphModel
from sirlab.validation import one_of, positive, shown, suggestion, whole

__all__ = ["Explorer", "explore"]

GIVEN = ("ax", "model", "models", "epidemic", "result", "results", "t_end", "runs", "seed")
MAX_ROWS = 400  # of each run in an ensemble: finer steps are taken, but not kept


def explore(
    models: Model | Sequence[Model] | Mapping[str, Model],
    t_end: float | None = None,
    *,
    view: str | Callable[..., Any] = "time",
    sliders: Mapping[str, Any] | None = None,
    controls: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
    compartments: str | Sequence[str] | None = None,
    data: tuple[Any, Any] | None = None,
    runs: int | None = None,
    seed: int = 1,
    panels: int = 1,
) -> Explorer:
    """A picture of one or more models, with a slider for each parameter. End a cell with it.

    `view` is "time", "phase", "final_size", "graph", or a function that draws on `ax`. The function names
    what else it needs: `model`, `models`, `epidemic`, `result`, `results`, `t_end`, `runs`, `seed`, or any
    control. It may return a dictionary of read-outs. With `panels=2`, `ax` is a pair of axes.

    `sliders={"beta": (0, 2), "day": (0, 60, 5), "kind": ["ring", "random"]}` changes ranges, and adds
    controls for the view. `controls` lists the only ones to show, and `labels` renames them.
    `compartments` chooses what a built-in view draws, and `data=(times, counts)` adds points to "time".
    """
    labelled = labelled_models(models)
    t_end = None if t_end is None else positive("t_end", t_end)
    name = "" if callable(view) else one_of("view", view, ["time", "phase", "final_size", "graph"])
    if name and t_end is None and not all(model.whole_people for model in labelled.values()):
        raise ValueError("explore needs t_end, the time to run to, as in explore(model, t_end=100).")
    if data is not None and (name != "time" or not _is_pair(data)):
        raise ValueError(f"data must be (times, counts) of one length, with view='time', not {shown(data)}.")
    draw = view if callable(view) else Views(compartments, data).by_name()[name]
    needs = inspect.signature(draw).parameters
    if "ax" not in needs:
        raise ValueError("A view needs an argument ax to draw on, as in def view(ax, result).")
    for argument, value in (("sliders", sliders), ("labels", labels)):
        if not isinstance(value, Mapping | None):
            raise ValueError(f"{argument} must be a dictionary by control name, not {shown(value)}.")

    settings, first = Settings(labelled, t_end), next(iter(labelled.values()))
    offered, unit = dict(settings.controls), first.epidemic.time_unit
    simulates = bool({"result", "results"} & needs.keys())
    random = any(model.stochastic for model in labelled.values())
    runs = (500 if name == "final_size" else 30) if runs is None else whole("runs", runs, minimum=1)
    if name == "graph":
        if t_end is None or len(labelled) > 1 or not isinstance(first, GraphModel):
            raise ValueError(
                "view='graph' plays one GraphModel up to t_end: explore(model, 30, view='graph')."
            )
        offered = {"t": slider(f"Time ({unit})", 0, t_end, t_end / 4)} | offered
    elif t_end is not None and (simulates or "t_end" in needs):
        low = math.ceil(t_end / 5) if t_end >= 5 else t_end / 5
        offered.setdefault("t_end", slider(f"Horizon ({unit})", low, 3 * t_end, t_end))
    if (random and simulates) or ("runs" in needs and (random or not name)):
        offered.setdefault("runs", slider("Runs", 1, max(100, 4 * runs), runs, whole=True))
    offered = _customised(offered, needs, sliders or {}, labels or {})
    chosen = [controls] if isinstance(controls, str) else offered if controls is None else controls
    return Explorer(
        settings,
        draw,
        offered,
        visible=[one_of("A name in controls", each, offered) for each in chosen],
        fixed={"t_end": t_end, "runs": runs},
        seed=whole("seed", seed),
        random=(random and simulates) or ("seed" in needs and (random or not name)),
        panels=2 if name == "graph" else whole("panels", panels, minimum=1) if not name else 1,
        plays=name == "graph",
    )


def _is_pair(data: Any) -> bool:
    return isinstance(data, tuple | list) and len(data) == 2 and np.shape(data[0]) == np.shape(data[1])


def _customised(
    usual: dict[str, Control],
    needs: Mapping[str, inspect.Parameter],
    sliders: Mapping[str, Any],
    labels: Mapping[str, str],
) -> dict[str, Control]:
    """The view's own controls, then the usual ones, with the user's ranges and labels."""
    defaults = {name: need.default for name, need in needs.items() if need.default is not need.empty}
    own = [name for name in needs if name not in usual and name not in GIVEN]
    for name in own:
        if name not in sliders and name not in defaults:
            raise ValueError(
                f"The view asks for {name!r}. Give it a range, as in sliders={{{name!r}: (0, 10)}}, or mend "
                f"the spelling. {suggestion(name, dict.fromkeys([*GIVEN, *usual]))}"
            )
    changed = {}
    for name, description in sliders.items():
        one_of("A name in sliders", name, [*own, *usual])
        changed[name] = described(name, description, usual.get(name), defaults.get(name))
    controls = {name: changed[name] for name in own if name in changed} | usual | changed
    for name, label in labels.items():
        one_of("A name in labels", name, controls)
        controls[name] = replace(controls[name], label=str(label))
    return controls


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
        self._panel = Panel({name: controls[name] for name in visible}, buttons, plays and "t" in visible)
        self.widget, self.controls = self._panel.widget, self._panel.controls
        self.readouts: dict[str, dict[str, str]] = {}
        self.errors: list[Exception] = []
        self.message = ""
        self._held = False
        self._drawn = self._positions()
        self._made: tuple[Any, dict[str, Model]] = (None, {})
        self._draw()  # a mistake in the cell itself is raised, with its traceback
        # The browser sends a slider's next position only when the kernel has dealt with the last one, and
        # then only the newest. Drawing right here, and not in the background, is what drops stale moves.
        for widget in self.controls.values():
            widget.observe(lambda _: self._update(), "value")

    @property
    def values(self) -> dict[str, Any]:
        """The value of each control, shown or not."""
        return {name: self._controls[name].options[text] for name, text in self._positions().items()}

    @property
    def png(self) -> bytes:
        """The present picture."""
        return bytes(self._panel.picture.value)

    def set(self, **values: Any) -> None:
        """Move controls, and draw once. A slider goes to its nearest stop."""
        texts = {name: self._stop(name, value) for name, value in values.items()}
        self._move(texts)

    def new_draw(self) -> None:
        """The same settings with the next seed."""
        self.seed += 1
        self._update()

    def reset(self) -> None:
        """Back to the first settings, seed and axes."""
        self.seed = self._first_seed
        self._canvas.start_afresh()
        self._move({name: self._controls[name].start for name in self.controls})

    def _stop(self, name: str, value: Any) -> str:
        control = self._controls[one_of("The control", name, self.controls)]
        if control.slides and isinstance(value, numbers.Real):
            return min(control.options, key=lambda text: abs(control.options[text] - value))
        same = (text for text, option in control.options.items() if option is value)
        return next(same, None) or one_of(name, str(value), control.options)

    def _move(self, texts: Mapping[str, str]) -> None:
        self._held = True
        try:
            for name, text in texts.items():
                self.controls[name].value = text
        finally:
            self._held = False
        self._update()

    def _positions(self) -> dict[str, str]:
        moved = {name: widget.value for name, widget in self.controls.items()}
        return {name: moved.get(name, control.start) for name, control in self._controls.items()}

    def _update(self) -> None:
        if self._held:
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
            if not self._controls[name].slides:
                self._canvas.start_afresh()
            elif name in ("N", "t_end"):
                self._canvas.forget_limits()
        with _quietly():
            given = self._given()
            arguments = {name: given[name] for name in self._needs if name in given}
            returned = self._view(**arguments | {"ax": self._canvas.empty_axes()})
            pixels = self._canvas.pixels()
            self.readouts = _table(returned, given)
        self._pixels, self.message = pixels.copy(), ""
        self._panel.show(png_of(pixels), self.readouts)

    def _given(self) -> dict[str, Any]:
        """Everything that the view may ask for. Models run only if it asks for results."""
        values = self._fixed | self.values
        key = [self._drawn[name] for name in self._settings.controls]
        if key != self._made[0]:
            self._made = key, self._settings.models(values)
        models = self._made[1]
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
        note = _unbroken("(Run the cell for live sliders.)")
        still = captioned(self._pixels, [self.message] if self.message else rows, f"{settings}    {note}")
        png = base64.b64encode(png_of(still)).decode("ascii")
        self._panel.leave_still(png)
        return {**self.widget._repr_mimebundle_(), "image/png": png, "text/plain": repr(self)}


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _run(model: Model, t_end: float | None, runs: int, seed: int) -> Result:
    if not model.stochastic:
        return model.run(t_end)
    if t_end and t_end > MAX_ROWS * (getattr(model, "dt", None) or math.inf):
        return model.run_many(runs, times=np.linspace(0, t_end, MAX_ROWS + 1), seed=seed)
    return model.run_many(runs, t_end, seed=seed)


def _table(returned: Any, given: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """Rows of read-outs: the view's own if it returned a dictionary, or else those of its results."""
    if not isinstance(returned, Mapping):
        returned = {
            label: readouts.threshold(given["models"][label]) | readouts.outcome(result)
            for label, result in given.get("results", {}).items()
        }
    rows = returned if all(isinstance(row, Mapping) for row in returned.values()) else {"": returned}
    return {
        str(label) if len(rows) > 1 else "": {str(k): readouts.as_text(v) for k, v in row.items()}
        for label, row in rows.items()
    }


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
