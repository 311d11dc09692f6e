"""Figures of many groups, and of non-hosts."""

import numpy as np
import pytest

import sirlab
from sirlab import Epidemic, Flow, GillespieModel, ODEModel


def ages(count):
    sizes = {f"${5 * k}-{5 * k + 4}$": 1000 + 100 * k for k in range(count)}
    return sirlab.seir(0.5, 0.3, 0.25, I0=10).stratify(sizes, np.eye(count) / 2 + 0.5 / count)


def legend_of(ax):
    """Its entries, once it is known to fit beside axes of a useful width."""
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert ax.get_position().width > 0.45 and not box.padded(-2).overlaps(ax.bbox)
    assert ax.figure.bbox.contains(box.x0, box.y0) and ax.figure.bbox.contains(box.x1 - 2, box.y1 - 2)
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_figures_show_totals():
    run = ODEModel(ages(16)).run(100)
    ax = run.plot()
    assert legend_of(ax) == ["S", "E", "I", "R"]
    assert ax.lines[2].get_ydata() == pytest.approx(sum(run.group(g)["I"] for g in run.epidemic.groups))


@pytest.mark.parametrize("count", [2, 16, 30])
def test_each_group_has_a_line_that_can_be_told_apart(count):
    run = ODEModel(ages(count)).run(100)
    ax = run.plot_groups("R", share=True)
    assert legend_of(ax)[0] == r"\$0-4\$"
    assert len({(str(line.get_color()), line.get_linestyle()) for line in ax.lines}) == count
    assert ax.lines[1].get_ydata() == pytest.approx(run.group("$5-9$")["R"] / 1100)


def test_an_ensemble_shows_each_groups_median():
    runs = GillespieModel(ages(2)).run_many(5, 50, seed=1)
    assert runs.plot_groups().lines[0].get_ydata() == pytest.approx(runs.group("$0-4$").median()["I"])
    with pytest.raises(ValueError, match="no groups"):
        runs.group("$0-4$").plot_groups()


def test_groups_written_by_hand_are_summed_by_family():
    groups = ages(16)
    run = ODEModel(Epidemic(groups.flows, groups.parameters, groups.initial, groups.infected)).run(100)
    ax = run.plot()
    assert legend_of(ax) == [f"{X}, sum of 16" for X in "SEIR"]
    assert ax.lines[3].get_ydata() == pytest.approx(ODEModel(groups).run(100)["R"])
    assert legend_of(run.plot(run.compartments))[-1] == "and 45 more"


def test_non_hosts_have_an_axis_of_their_own():
    flows = [
        Flow("S", "I", "1e-6*S*W"),
        Flow("I", None, "I"),
        Flow(None, "W", "5000*I"),
        Flow("W", None, "W"),
    ]
    run = ODEModel(Epidemic(flows, {}, {"S": 999, "I": 1, "W": 0}, ["I", "W"], non_hosts=["W"])).run(30)
    ax = run.plot()
    assert legend_of(ax) == ["S", "I", "W (right)"]
    _, right = run.plot(ax=ax).figure.axes  # a second plot uses the same two
    assert ax.get_ylim()[1] < 1100 < run["W"].max() < right.get_ylim()[1]
    assert (ax.get_ylabel(), right.get_ylabel(), run.plot("W").get_ylabel()) == ("People", "W", "W")


def test_a_notebook_shows_one_group_and_the_matrix(monkeypatch):
    shown = []
    monkeypatch.setattr("sirlab.display.notebook.display", lambda output, **_: shown.append(output))
    ages(16)._ipython_display_()
    diagram, equations, heat_map, numbers = shown
    assert "image/png" in diagram and "image/png" in heat_map
    assert equations._repr_latex_().count("{dt}") == 4
    assert r"{\beta} S_{i} \sum_j \frac{C_{ij} I_{j}}{N_{j}}" in equations._repr_latex_()
    assert "$75-79$ = 2500" in numbers["text/plain"]


def test_an_explorer_has_sliders_for_the_parameters_alone():
    epidemic = ages(16)
    explorer = sirlab.explore(ODEModel(epidemic), 200)
    assert set(explorer.controls) == {"beta", "sigma", "gamma", "N", "I0", "t_end"}
    assert explorer.readouts[""]["R₀"] == "2"
    explorer.set(beta=1, N=56_000, I0=20)
    assert explorer.readouts[""]["R₀"] == "4" and not explorer.errors
    size = float(explorer.readouts[""]["Final size"].replace(",", ""))
    assert size / explorer.values["N"] == pytest.approx(0.9802, abs=1e-3)  # z = 1 - exp(-4 z)
