"""The figures of runs and ensembles, and of several models together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.cbook import normalize_kwargs, pts_to_poststep
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, TransformedBbox

from sirlab.display import style as look
from sirlab.display.arrows import Arrowheads
from sirlab.display.curves import Curve, Names, checked_names, curves_of, time_axes
from sirlab.display.style import dress, legend, plain, style_of
from sirlab.models.base import Model
from sirlab.results import Ensemble, Trajectory
from sirlab.results.ensemble import check_summable
from sirlab.validation import number, shown, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_POINTS = 2000  # on one pale path: more than a screen has pixels


def plot_trajectory(run: Trajectory, compartments: Names, ax: Axes | None, **style: Any) -> Axes:
    style = normalize_kwargs(style, Line2D)
    ax, curves = curves_of(run, compartments, run.compartments, ax)
    for curve in curves:
        own: dict[str, Any] = curve.style | {"drawstyle": "steps-post" if run.stepwise else "default"} | style
        own["label"] = _label(style.get("label"), curve.name, curves)
        curve.ax.plot(run.t, curve.of(run), **own)
    return finish(ax)


def plot_ensemble(
    ensemble: Ensemble, compartments: Names, ax: Axes | None, band: float | None, paths: int, **style: Any
) -> Axes:
    if band is not None and not 0 < number("band", band) <= 1:
        raise ValueError(
            f"band is the proportion of runs to shade, such as 0.8, or None; it cannot be {band}."
        )
    check_summable(ensemble)
    first, style = ensemble.runs[0], normalize_kwargs(style, Line2D)
    shown_runs = ensemble.runs[: whole("paths", paths)]
    ax, curves = curves_of(first, compartments, usual_compartments(first), ax)
    label = style.pop("label", None)
    # An edge sets the median apart from the pale runs. It is unbroken, so that a dotted median shows.
    # Models that are compared come with line styles: their edges keep the gaps, and hide less of each other.
    halo: dict[str, Any] = {"linewidth": look.LINE_WIDTH + 2.5, "foreground": look.paper()}
    if "linestyle" not in style:
        halo["dashes"] = {"dash_offset": 0, "dash_list": None}
    for curve in curves:
        own = curve.style | style
        alone = label is None and len(curves) == 1  # then there is room to explain each part
        levels = [0.5, 0.5 - (band or 0) / 2, 0.5 + (band or 0) / 2]
        median, low, high = np.quantile(curve.of(ensemble), levels, axis=0)
        _pale_paths(curve.ax, [_path(run.t, curve.of(run), run.stepwise) for run in shown_runs], own["color"])
        curve.ax.plot(
            ensemble.t,
            median,
            **own,
            path_effects=[withStroke(**halo)] if shown_runs else [],
            label=f"{plain(curve.name)}, median" if alone else _label(label, curve.name, curves),
        )
        if band:
            shade = {"color": own["color"], "alpha": 0.2, "linewidth": 0}
            curve.ax.fill_between(
                ensemble.t, low, high, **shade, label=f"middle {band:.0%}" if alone else None
            )
        if alone and shown_runs:
            of_all = f" of {len(ensemble)}" if len(shown_runs) < len(ensemble) else ""
            count = f"{len(shown_runs)}{of_all} runs"
            # An empty line, for the legend.
            curve.ax.plot([], [], "-", color=own["color"], alpha=0.4, linewidth=1, label=count)
    return finish(ax)


def plot_binned(ensemble: Ensemble, compartment: str, ax: Axes | None, quantiles: Sequence[float]) -> Axes:
    middles, first = ensemble.time_bins(), ensemble.runs[0]
    ax = time_axes(ax, first, checked_names(first, compartment, ()))
    own = style_of(compartment, first.compartments)
    own.update(linestyle="-", marker="o" if len(middles) == 1 else "", label="binned median")
    _pale_paths(ax, [_path(run.t, run[compartment], run.stepwise) for run in ensemble], own["color"])
    ax.plot(middles, ensemble.binned_quantile(compartment, 0.5), **own)
    own.update(linestyle=":", color=look.ink(), label=f"quantiles {', '.join(f'{q:g}' for q in quantiles)}")
    for q in quantiles:
        ax.plot(middles, ensemble.binned_quantile(compartment, q), **own)
    return finish(ax)


def plot_phase(
    runs: Sequence[Trajectory], x: str, y: str, ax: Axes | None, arrows: int = 3, **style: Any
) -> Axes:
    arrows = whole("arrows", arrows)
    if not runs:
        raise ValueError("There are no runs to draw.")
    first, paths = runs[0], [_path(run[x], run[y], steps=False) for run in runs]
    ax = dress(ax, *(look.count_label(first, [name]) for name in (x, y)))
    own = {**style_of(y, first.compartments), "linestyle": "-", **_plainly(normalize_kwargs(style, Line2D))}
    if len(runs) == 1:
        (line,) = ax.plot(first[x], first[y], **own)
    else:
        _pale_paths(ax, paths, own["color"])
        own.update(linewidth=1, alpha=0.4)
        (line,) = ax.plot([], [], **own)
    if arrows:
        path = np.column_stack([first[x], first[y]]) if len(runs) == 1 else _typical_long_path(paths)
        ax.add_artist(Arrowheads(path, line, arrows))
    (start,) = ax.plot(*paths[0][0], "o", color=look.ink(), markersize=8, zorder=5, label="start")
    # The dot is whole on the edge of the axes, and hidden if the limits leave it out.
    start.set(clip_box=TransformedBbox(Bbox.unit().padded(0.04), ax.transAxes), in_layout=False)
    legend(ax)
    return ax


def _typical_long_path(paths: list[np.ndarray]) -> np.ndarray:
    """The median of the paths that go at least half as far as any, since a minor outbreak hardly moves."""
    extents = np.nan_to_num([np.ptp(path, axis=0).sum() for path in paths])
    long = [k for k in np.argsort(extents) if extents[k] >= extents.max() / 2]
    return paths[long[len(long) // 2]]


def plot_final_sizes(sizes: Any, *, ax: Axes | None = None, bins: Any = None, **style: Any) -> Axes:
    """A histogram of final sizes, such as `model.final_sizes(1000)`. A bar is a proportion of runs."""
    sizes = np.asarray(sizes)
    if sizes.ndim != 1 or not sizes.size or sizes.dtype.kind not in "iuf" or not np.isfinite(sizes).all():
        raise ValueError(f"sizes must be a list of at least one final size, not {shown(sizes.tolist())}.")
    ax = dress(ax, "Final size (people)", "Proportion of runs")
    if bins is None and sizes.dtype.kind != "f":
        bins = whole_bins(sizes.max())
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    own: dict[str, Any] = {"color": look.VERMILION, "edgecolor": look.paper(), "linewidth": 0.5}
    own |= _plainly(style)
    ax.hist(sizes, 40 if bins is None else bins, weights=np.full(len(sizes), 1 / len(sizes)), **own)
    legend(ax)
    return ax


def whole_bins(top: float) -> np.ndarray:
    """Edges from 0 to `top` for bars that each cover the same number of whole sizes."""
    width = top // 50 + 1
    return np.arange(0, top + width + 1, width) - 0.5


def compare(
    models: Sequence[Model] | Mapping[str, Model],
    t_end: float,
    *,
    compartment: str | None = None,
    runs: int = 100,
    seed: int | None = None,
    major: bool = False,
    data: tuple[Any, Any] | None = None,
    panels: bool = False,
    ax: Any = None,
) -> Any:
    """Draw one compartment (I by default) of several models. A dictionary gives them labels of your own.

    A stochastic model shows its median and the middle 80% of `runs` runs; of its major outbreaks
    alone if `major`. `data=(times, counts)` adds observations. With `panels` each model has its own
    axes, which also show single runs, and the list of axes is returned.
    """
    labelled = labelled_models(models)
    results = {}
    for label, model in labelled.items():
        result = model.run_many(runs, t_end, seed=seed) if model.stochastic else model.run(t_end)
        results[label] = result.major() if major and isinstance(result, Ensemble) else result
        if isinstance(result, Ensemble) and not len(results[label]):
            raise ValueError(f"None of the {runs} runs of {label} was a major outbreak. Use major=False.")

    grid = _panels(len(results), ax) if panels else [dress(ax)] * len(results)
    for (label, result), panel, series in zip(results.items(), grid, look.series_styles(), strict=False):
        name = compartment or usual_compartments(first_run(result))[0]
        options = {"paths": 20 if panels else 0} if isinstance(result, Ensemble) else {}
        result.plot(name, ax=panel, **options, **({} if panels else series), label=label)
        if panels:
            panel.set_title(plain(label), fontsize=look.LABEL_SIZE)
    for panel in dict.fromkeys(grid):
        if data is not None:
            panel.plot(
                *data,
                "o",
                color=look.ink(),
                markeredgecolor=look.paper(),
                markersize=7,
                zorder=5,
                label="data",
            )
        finish(panel)
        if panels:
            legend(panel, "none")
    return grid if panels else grid[0]


def labelled_models(models: Model | Sequence[Model] | Mapping[str, Model]) -> dict[str, Model]:
    """Each model under its own label. Models of one kind are numbered."""
    if isinstance(models, Mapping):
        labels, members = [str(label) for label in models], list(models.values())
    else:
        members = list(models) if isinstance(models, Sequence) else [models]
        labels = [getattr(model, "name", "") for model in members]
    if not members or not all(isinstance(model, Model) for model in members):
        raise ValueError(
            f"models must be a list of models, such as [ODEModel(epidemic)], not {shown(models)}."
        )
    labelled = {}
    for k, (label, model) in enumerate(zip(labels, members, strict=True)):
        suffix = f" {labels[: k + 1].count(label)}" if labels.count(label) > 1 else ""
        labelled[label + suffix] = model
    return labelled


def _panels(count: int, given: Any) -> list[Axes]:
    if given is not None:
        if np.size(given) < count:
            raise ValueError(
                f"With panels=True, ax needs axes for each of the {count} models, not {np.size(given)}."
            )
        return list(np.ravel(given))[:count]
    columns = 2 if count == 4 else min(count, 3)
    grid = list(
        np.ravel(look.axes(columns=columns, rows=math.ceil(count / columns), sharex=True, sharey=True))
    )
    for k, spare in enumerate(grid[count:], start=count):
        spare.remove()  # the panel above it is now the lowest, and needs the labels
        grid[k - columns].xaxis.label.set_visible(True)
        grid[k - columns].tick_params(labelbottom=True)
    return grid[:count]


def first_run(result: Trajectory | Ensemble) -> Trajectory:
    return result.runs[0] if isinstance(result, Ensemble) else result


def usual_compartments(run: Trajectory) -> Sequence[str]:
    """What to draw when there is room for little: I, or else the infected hosts, or else everything."""
    infected = run.epidemic.pooled.infected if run.epidemic else ()
    return ["I"] if "I" in run else [name for name in infected if look.is_host(run, name)] or run.compartments


def _label(label: str | None, name: str, curves: Sequence[Curve]) -> str:
    return plain(name if label is None else label if len(curves) == 1 else f"{label}: {name}")


def _plainly(style: dict[str, Any]) -> dict[str, Any]:
    return style if style.get("label") is None else style | {"label": plain(style["label"])}


def _path(x: np.ndarray, y: np.ndarray, steps: bool) -> np.ndarray:
    if len(x) > MAX_POINTS:
        kept = np.linspace(0, len(x) - 1, MAX_POINTS).astype(int)
        x, y = x[kept], y[kept]
    return np.transpose(pts_to_poststep(x, y) if steps else (x, y))


def _pale_paths(ax: Axes, paths: list[np.ndarray], colour: str) -> None:
    if paths:
        alpha = float(np.clip(1.3 / np.sqrt(len(paths)), 0.05, 0.7))
        alpha **= 0.6 if look.is_dark() else 1  # a faint line is harder to see on black
        ax.add_collection(
            LineCollection(paths, colors=colour, alpha=alpha, linewidths=0.9, linestyles="-", snap=False)
        )
        ax.autoscale_view()


def finish(ax: Axes) -> Axes:
    if right := look.second_axis(ax):
        right.margins(x=0.015)
        right.update_datalim([(right.dataLim.x0, 0)])
        right.autoscale_view()
    ax.margins(x=0.015)
    if ax.get_yscale() == "linear":
        ax.update_datalim([(ax.dataLim.x0, 0)])  # counts are read from 0, and later plots can still rescale
        if not ax.dataLim.height and ax.get_ylabel().lower().endswith(("people", "(people)")):
            ax.update_datalim([(ax.dataLim.x0, 1)])  # or a line of zeros gets ticks at -0.04 people
        ax.autoscale_view()
    legend(ax)
    return ax
