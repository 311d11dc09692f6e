"""Which curves a figure of a time course shows, and on which axes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from sirlab.display import style as look
from sirlab.display.style import dress, style_of
from sirlab.results import Ensemble, Trajectory
from sirlab.validation import shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CURVES = 10  # more are summed by family, unless they were asked for by name
Names = str | Sequence[str] | None


class Curve(NamedTuple):
    """One compartment, or the sum of a family of them, and the axes that it goes on."""

    name: str
    members: list[str]
    style: dict[str, Any]
    ax: Axes

    def of(self, result: Trajectory | Ensemble) -> np.ndarray:
        return np.sum([result[name] for name in self.members], axis=0)


def curves_of(
    run: Trajectory, chosen: Names, default: Sequence[str], ax: Axes | None
) -> tuple[Axes, list[Curve]]:
    """The axes, and what to draw. Beside hosts, non-hosts get an axis of their own."""
    names = checked_names(run, chosen, default)
    hosts = [name for name in names if look.is_host(run, name)]
    others = [name for name in names if name not in hosts]
    ax = time_axes(ax, run, hosts or others)
    right = look.second_axis(ax, make=True) if hosts and others else None
    if right:
        right.set_ylabel(look.count_label(run, others))
    curves = []
    for kind, axes in ((hosts, ax), (others, right or ax)):
        families = _families(kind) if chosen is None and len(names) > MAX_CURVES else {X: [X] for X in kind}
        among = list(families) if len(families) < len(kind) else run.compartments
        for stem, members in families.items():
            name = members[0] if len(members) == 1 else f"{stem}, sum of {len(members)}"
            curves.append(
                Curve(f"{name} (right)" if axes is right else name, members, style_of(stem, among), axes)
            )
    return ax, curves


def _families(names: Sequence[str]) -> dict[str, list[str]]:
    """Compartments such as S1, S2 and S_old under their stem, S. Failing that, under their first letter."""
    for stem in (r".[^\d_]*", r"."):
        families: dict[str, list[str]] = {}
        for name in names:
            families.setdefault("".join(re.findall(f"(?s)^{stem}", name)), []).append(name)
        if len(families) <= MAX_CURVES:
            return families
    return {name: [name] for name in names}


def checked_names(run: Trajectory, chosen: Names, default: Sequence[str]) -> list[str]:
    chosen = default if chosen is None else chosen
    names = [chosen] if isinstance(chosen, str) or not np.iterable(chosen) else list(chosen)
    if not names or not isinstance(names[0], str):
        raise ValueError(
            f"compartments must be names, as in plot('I') or plot(['S', 'I']), not {shown(chosen)}. "
            "Axes go by keyword: plot(ax=ax)."
        )
    for name in names:
        run[name]  # refuses an unknown name before a figure is opened
    return names


def time_axes(ax: Axes | None, run: Trajectory, names: Sequence[str]) -> Axes:
    unit, label = look.count_unit(run), look.count_label(run, names)
    if ax is not None and ax.get_ylabel() != label and ax.get_ylabel().endswith(f"({unit})"):
        earlier = ax.get_ylabel().removesuffix(f" ({unit})")
        if earlier in run:  # the axes now hold more than the one compartment that they were named for
            ax.set_ylabel(unit.capitalize())
    ax = dress(ax, look.time_label(run), label)
    if run[run.compartments[0]].dtype.kind == "i" and ax.get_yscale() == "linear":
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 2.5, 5, 10]))
    return ax
