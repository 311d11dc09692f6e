"""The figures of a stratified epidemic: a curve for each group, and its matrices as heat maps."""

from __future__ import annotations

import math
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from matplotlib import colormaps
from matplotlib.figure import Figure

from sirlab.display import style as look
from sirlab.display.figures import finish, first_run, usual_compartments
from sirlab.results import Ensemble, Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sirlab.epidemic import Epidemic

FEW = 6  # groups: each has a colour of its own, and the entries of a matrix are written out
LONGEST_NAME = 18  # letters


def plot_groups(result: Trajectory | Ensemble, compartment: str | None, share: bool, ax: Axes | None) -> Axes:
    first = first_run(result)
    if not (first.epidemic and first.epidemic.groups):
        raise ValueError("This result has no groups. They come from epidemic.stratify(...).")
    name, groups = compartment or usual_compartments(first)[0], list(first.epidemic.groups)
    curves = []
    for group in groups:
        part = result.group(group)
        counts = part[name]
        if share:
            sizes = sum(part[host] for host in first.epidemic.parts[group].hosts)
            counts = np.divide(counts, sizes, out=np.zeros(counts.shape), where=sizes > 0)
        curves.append(np.median(counts, axis=0) if isinstance(result, Ensemble) else counts)

    label = f"{look.plain(name)} (proportion of the group)" if share else look.count_label(first, [name])
    ax = look.dress(ax, look.time_label(first), f"Median {label}" if isinstance(result, Ensemble) else label)
    steps = "steps-post" if isinstance(result, Trajectory) and result.stepwise else "default"
    every = math.ceil(len(groups) / look.MAX_ENTRIES)  # colours run in order, so a legend may skip some
    for k, (text, counts, style) in enumerate(
        zip(short_names(groups), curves, group_styles(len(groups)), strict=True)
    ):
        ax.plot(result.t, counts, **style, drawstyle=steps, label=None if k % every else text)
    return finish(ax)


def group_styles(count: int) -> list[dict[str, Any]]:
    if count <= FEW:
        return [style | {"linewidth": look.LINE_WIDTH} for style in islice(look.series_styles(), count)]
    first, last = (0.3, 1) if look.is_dark() else (0, 0.9)
    colours = colormaps["viridis"](np.linspace(first, last, count))
    return [{"color": c, "linestyle": look.DASHES[k % 4], "linewidth": 2} for k, c in enumerate(colours)]


def short_names(names: list[str]) -> list[str]:
    """Names that fit a legend. Long ones keep their ends, and are left whole if that would confuse two."""
    half = LONGEST_NAME // 2
    short = [name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}" for name in names]
    return [look.plain(name) for name in (short if len({*short}) == len(names) else names)]


def heat_maps(epidemic: Epidemic) -> Figure | None:
    """The contacts and the moves, with the parameters as they are at t = 0."""
    strata, unit = epidemic.strata, look.plain(epidemic.time_unit.removesuffix("s"))
    tables = strata and [
        (strata.contacts, f"Contacts per person per {unit}, C", "Person in group i", "Contacts with group j"),
        (strata.moves, f"Moves per person per {unit}, M", "From group i", "To group j"),
    ]
    if not (shown := [table for table in tables or () if table[0]]):
        return None
    names = short_names(list(epidemic.groups))
    side = 4.2 if len(names) <= FEW else 5.8
    figure = Figure(figsize=((side + 1) * len(shown), side), layout="constrained")
    for ax, (matrix, title, rows, columns) in zip(
        figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True
    ):
        values = epidemic.value(sp.Matrix(matrix), 0)
        if strata and matrix is strata.moves:
            np.fill_diagonal(values, 0)  # staying in a group is no move
        _heat_map(look.dress(ax, columns, rows), values, names)
        ax.set_title(title, fontsize=look.LABEL_SIZE)
    return figure


def _heat_map(ax: Axes, values: np.ndarray, names: list[str]) -> None:
    image = ax.imshow(values, cmap="Blues", vmin=0, vmax=values.max() or 1)
    ticks = range(0, len(names), math.ceil(len(names) / look.MAX_ENTRIES))
    is_crowded = len(ticks) * max(map(len, names)) > 28
    ax.set_xticks(ticks, [names[k] for k in ticks], rotation=90 * is_crowded)
    ax.set_yticks(ticks, [names[k] for k in ticks])
    ax.grid(False)
    if len(names) > FEW:
        ax.figure.colorbar(image, ax=ax, shrink=0.8).ax.tick_params(labelsize=look.TICK_SIZE)
        return
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if value > 0.6 * values.max() else look.INK
        size = look.TICK_SIZE - 3 * (len(f"{value:.3g}") * len(names) > 24)
        ax.text(column, row, f"{value:.3g}", ha="center", va="center", color=colour, fontsize=size)
