"""Figures under `plt.style.use("dark_background")`, and highlighted code in nbconvert's HTML."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text
from nbconvert.filters import markdown2html

import sirlab
from sirlab import GillespieModel, GraphModel, ODEModel
from sirlab.display import notebook

FLU = sirlab.sir(0.6, 0.2, N=60, I0=3)
AGES = FLU.stratify({f"age {k}": 100 for k in range(7)}, np.eye(7) + 0.1)
FIGURES = {
    "compare": lambda: sirlab.compare([ODEModel(FLU)], 10, data=([1, 2], [3, 4])),
    "phase": lambda: ODEModel(FLU).run(10).plot_phase(),
    "binned": lambda: GillespieModel(FLU).run_many(5, 10, seed=1).plot_binned("I"),
    "diagram": FLU.diagram,
    "graph": lambda: GraphModel.per_edge(nx.path_graph(5), 2, 0.1).run(9, seed=1).draw(9, tree=True),
    "groups": lambda: ODEModel(AGES).run(10).plot_groups(),
    "own line": lambda: sirlab.axes().plot([1, 2])[0].axes,
    "dead": lambda: sirlab.axes().plot([1, 2], **sirlab.style_of("D"))[0].axes,
}


@pytest.mark.parametrize("name", FIGURES)
def test_no_line_or_text_is_lost_on_black(name):
    with plt.style.context("dark_background"):
        ax = FIGURES[name]()
    colours = [line.get_color() for line in ax.get_children() if isinstance(line, Line2D | Text)]
    colours += [arrow.get_edgecolor() for arrow in ax.findobj(FancyArrowPatch)]
    colours += [lines.get_color()[0] for lines in ax.findobj(LineCollection)]
    assert (to_rgba_array(colours)[:, :3] @ [0.3, 0.59, 0.11]).min() > 0.25


def test_pictures_on_white_are_the_same_in_a_dark_style(monkeypatch):
    def pictures():
        shown = []
        monkeypatch.setattr(notebook, "display", lambda thing, **_: shown.append(thing))
        notebook.show(AGES)
        explorer = sirlab.explore(ODEModel(FLU), 10)
        explorer.set(beta=1)
        return shown, explorer._repr_mimebundle_()["image/png"]

    usual = pictures()
    with plt.style.context("dark_background"):
        settings = dict(plt.rcParams)
        assert pictures() == usual
        assert dict(plt.rcParams) == settings


def test_exported_code_is_highlighted_in_a_fixed_width_font():
    bundle, _ = DisplayFormatter().format(ODEModel(FLU).code())
    page = markdown2html(bundle["text/markdown"])
    assert page.index("font-family:monospace") < page.index('<div class="highlight">')
    assert bundle["text/plain"].startswith("def ")
