"""How a notebook shows an epidemic: its diagram, its equations and its numbers."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from IPython.display import display
from matplotlib.figure import Figure

from sirlab.algebra.notation import differential_equations
from sirlab.display import diagram
from sirlab.display.style import on_white
from sirlab.epidemic.typical import typical_changes

if TYPE_CHECKING:
    from sirlab.epidemic import Epidemic


@on_white()
def show(epidemic: Epidemic) -> None:
    """With groups, the diagram and the equations are those of any one group, i."""
    drawn = diagram.subject_of(epidemic)
    if diagram.fits(drawn):
        figure = Figure()
        diagram.draw(drawn, figure.add_axes((0, 0, 1, 1)), resize=True)
        _show_figure(figure, f"Flow diagram: {', '.join(map(str, epidemic.pooled.flows))}")
    numbers = (
        f"{_listed(epidemic.parameters) or 'No parameters'}; at t = 0, {_listed(epidemic.pooled.initial)}"
    )
    if epidemic.strata:
        from sirlab.display.groups import heat_maps

        display(differential_equations(typical_changes(epidemic)))
        if maps := heat_maps(epidemic):
            _show_figure(maps, "Heat map of the rates between groups")
        numbers += f"\nGroups: {_listed(epidemic.groups)}"
    else:
        display(epidemic.equations())
    display({"text/plain": numbers}, raw=True)


def _show_figure(figure: Figure, described: str) -> None:
    picture = io.BytesIO()
    figure.savefig(
        picture, format="png", dpi=min(160, 4000 / max(figure.get_size_inches())), facecolor="white"
    )
    size = {"width": round(80 * figure.get_figwidth()), "alt": described}
    display(
        {"image/png": picture.getvalue(), "text/plain": described}, metadata={"image/png": size}, raw=True
    )


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name} = {value:{'.6g' if isinstance(value, float) else ''}}" for name, value in values.items()
    )
