"""Figures of fits: data against the model, residuals, profiles and surfaces."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab.display import style
from sirlab.display.groups import group_styles, short_names
from sirlab.display.labels import parameter_label, symbol
from sirlab.display.style import GREY, LINE_WIDTH, VERMILION, plain
from sirlab.fitting.result import Curves, Fit, Runs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MARKERS = "osD^v"


def plot_fit(fit: Fit, prediction: Curves | Runs | None, ax: Axes | None, residuals: bool) -> Axes:
    below = None
    if residuals and ax is None:
        ax, below = style.axes(rows=2, sharex=True, height_ratios=[3, 1.2], figsize=(8.5, 5.6))
    ax = style.dress(ax)
    if residuals and below is None:
        below = style.dress(ax.inset_axes((0, -0.42, 1, 0.34), sharex=ax))
        ax.tick_params(labelbottom=False)
    drawn = len(ax.lines)
    if isinstance(prediction, Curves):
        _draw_curves(fit, prediction, ax)
    elif isinstance(prediction, Runs):
        _draw_runs(fit, prediction, ax)
    else:
        _draw_households(fit, ax)
    if len(ax.get_legend_handles_labels()[1]) > 8:
        style.legend(ax, "right", columnspacing=0.5, handletextpad=0.3)
    else:
        style.legend(ax, "top", ncols=2 if ax.get_position().width < 0.5 else 4)
    if below is not None:
        below.axhline(0, color=GREY, linewidth=1)
        data = [line for line in ax.lines[drawn:] if line.get_gid() == "data"]
        for line, (_, rows) in zip(data, fit.residuals.groupby("column", sort=False), strict=True):
            x = np.asarray(line.get_xdata())[-len(rows) :]
            below.plot(x, rows["standardised"], **_dots(line.get_color(), line.get_marker(), len(rows)))
        reach = max(2.5, 1.2 * fit.residuals["standardised"].abs().max())
        below.set(ylim=(-reach, reach), xlabel=ax.get_xlabel(), ylabel="Residual\n(s.d.)")
        ax.xaxis.label.set_visible(False)
    return ax


def _dots(colour: Any, marker: Any, count: int) -> dict[str, Any]:
    size = 8 if count < 60 else 4
    return {"color": colour, "marker": marker, "ls": "", "ms": size, "mec": style.paper(), "mew": size / 12}


def _data(ax: Axes, x: Any, counts: Any, label: str, colour: Any, k: int) -> None:
    ax.plot(x, counts, label=label, gid="data", zorder=3, **_dots(colour, MARKERS[k % 5], len(counts)))


def _label(fit: Fit, ax: Axes, ylabel: str) -> None:
    style.dress(ax, f"Time ({plain(fit.epidemic.time_unit)})", ylabel)


def _draw_curves(fit: Fit, curves: Curves, ax: Axes) -> None:
    """Each column of the data, and its fitted curve."""
    names = [(line.target[1] or line.target[0]) if line.is_flow else line.target for line in curves.lines]
    looks = [style.style_of(name, [*fit.epidemic.pooled.compartments, *names]) for name in names]
    by_group = bool(fit.epidemic.groups) and len({look["color"] for look in looks}) < len(looks)
    if by_group:  # a compartment's colour would not tell them apart
        looks = group_styles(len(names))
    columns = [line.column for line in curves.lines]
    labels = short_names(columns) if by_group else list(map(plain, columns))
    for k, (line, look) in enumerate(zip(curves.lines, looks, strict=True)):
        rows = fit.residuals[fit.residuals["column"] == line.column]
        _data(ax, rows["t"], rows["observed"], labels[k], look["color"], k)
        what = " → ".join(end or "outside" for end in line.target) if line.is_flow else line.target
        ax.plot(line.t, line.counts, label=None if by_group else plain(f"fitted {what}"), **look)
    if by_group:
        ax.plot([], [], color=GREY, linestyle="-", linewidth=LINE_WIDTH, label="fitted")
    unit = "Proportion" if abs(fit.epidemic.population - 1) < 1e-9 else "People"
    _label(fit, ax, "New cases per report" if all(line.is_flow for line in curves.lines) else unit)


def _draw_runs(fit: Fit, runs: Runs, ax: Axes) -> None:
    """The data, and the band that holds 95% of the fitted chain's runs from the first row."""
    ensemble, start, observe = runs
    low, middle, high = (ensemble.quantile(q) for q in (0.025, 0.5, 0.975))
    for k, (column, name) in enumerate(observe.items()):
        look, t = style.style_of(name, fit.epidemic.compartments), start + ensemble.t
        rows = fit.residuals[fit.residuals["column"] == column]
        _data(
            ax,
            [start, *rows["t"]],
            [fit.epidemic.initial[name], *rows["observed"]],
            plain(column),
            look["color"],
            k,
        )
        ax.fill_between(t, low[name], high[name], step="post", color=look["color"], alpha=0.15, linewidth=0)
        ax.step(t, middle[name], where="post", label=plain(f"{name}: median, 95% of runs"), **look)
    _label(fit, ax, "People")


def _draw_households(fit: Fit, ax: Axes) -> None:
    """A group of bars for each kind of household."""
    table = fit.residuals
    kinds = table.groupby("column", sort=False)
    x = np.arange(len(table)) + kinds.ngroup().to_numpy()
    ax.bar(x, table["expected"], color=style.SKY, label="Reed-Frost")
    for column, rows in kinds:
        _data(ax, x[rows.index], rows["observed"], "observed", style.ink(), 0)
        position: dict[str, Any] = {"ha": "center", "va": "top", "transform": ax.get_xaxis_transform()}
        ax.text(
            x[rows.index].mean(), 0.98, str(column).replace(", ", ",\n"), size=style.TICK_SIZE, **position
        )
    ax.set_xticks(x, table["further_cases"])
    ax.set_ylim(0, 1.3 * table[["observed", "expected"]].to_numpy().max())
    style.dress(ax, "Further cases", "Households").grid(False, axis="x")


def _axis_label(fit: Fit, name: str) -> str:
    return plain(parameter_label(fit.epidemic, name) if name in fit.epidemic.parameters else symbol(name))


def plot_profile(fit: Fit, name: str, table: pd.DataFrame, drop: float, ax: Axes | None) -> Axes:
    """The 95% confidence interval ends where the log-likelihood is `drop` below its best."""
    ax = style.dress(ax, _axis_label(fit, name), "Log-likelihood − maximum")
    log_likelihoods = np.maximum(table["log_likelihood"] - fit.log_likelihood, -1e6)
    ax.plot(
        table["value"], log_likelihoods, color=VERMILION, linestyle="-", linewidth=LINE_WIDTH, label="profile"
    )
    ax.axhline(-drop, color=GREY, linestyle="--", linewidth=1.5, label="95% confidence limit")
    ax.set_ylim(-3 * drop, 0.3 * drop)
    style.legend(ax, "top")
    return ax


def plot_surface(fit: Fit, grid: dict[str, np.ndarray], log_likelihoods: np.ndarray, ax: Axes | None) -> Axes:
    from matplotlib.colors import BoundaryNorm

    (x, xs), (y, ys) = grid.items()
    ax = style.dress(ax, _axis_label(fit, x), _axis_label(fit, y))
    falls = np.clip(fit.log_likelihood - log_likelihoods, 0, 1e6)
    levels = [0, 1, 3, 10, 30, 100]
    norm = BoundaryNorm(levels, 256, extend="max")
    filled = ax.contourf(xs, ys, falls, levels, cmap="Blues_r", norm=norm, extend="max")
    bar = ax.figure.colorbar(filled, ax=ax)
    bar.set_label("Fall in log-likelihood", size=style.LABEL_SIZE)
    bar.ax.tick_params(labelsize=style.TICK_SIZE)
    ax.plot(fit.parameters[x], fit.parameters[y], label="estimate", **_dots(VERMILION, "o", 1))
    ax.grid(False)
    style.legend(ax, "top")
    return ax
