"""Flow diagrams are measured as drawn: no label, box or arrow may touch another."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

import sirlab
from sirlab import Epidemic, Flow

SIR = "S I beta*S*I/N; I R gamma*I"
COURSE = {
    "SIS": "S I beta*S*I/N; I S gamma*I",
    "SIRS": SIR + "; R S omega*R",
    "SEIRS with births": "S E beta*S*I/N; E I sigma*E; I R gamma*I; R S omega*R; - S mu*N"
    + "".join(f"; {name} - mu*{name}" for name in "SEIR"),
    "vaccination": "S I beta*(1 + a*cos(2*pi*t))*S*I/N; I R gamma*I; S R nu*S; R S omega*R",
    "a fraction in a fraction": "S I beta*(1 + a*cos(2*pi*t/52))*S*I/N; I R gamma*I",
    "SIRD": SIR + "; I D mu*I",
    "SEAIR": "S E beta*S*(I + q*A)/N; E A p*sigma*E; E I (1 - p)*sigma*E; A R gamma*A; I R gamma*I",
    "two groups": "S1 I1 S1*(a*I1 + b*I2)/N; I1 R1 gamma*I1; S2 I2 S2*(c*I1 + d*I2)/N; I2 R2 gamma*I2",
    "hospital": SIR + "; I H eta*I; H R rho*H; H D delta*H",
    "odd": "S _x k*S if t < 3 else 0; S _x β*S; _x in_bed _x; - _x k; _x - k*_x; _x - _x",
}


def model(text):
    flows = [
        Flow(*(None if word == "-" else word for word in line.split(None, 2))) for line in text.split(";")
    ]
    ends = dict.fromkeys((end for flow in flows for end in (flow.source, flow.target) if end), 1)
    names = {symbol.name for flow in flows for symbol in flow.rate.free_symbols} - {*ends, "N", "t"}
    return Epidemic(flows, dict.fromkeys(names, 0.5), ends)


def check_clean(epidemic, ax):
    ax.figure.draw_without_rendering()
    boxes = [patch.get_window_extent() for patch in ax.patches if isinstance(patch, FancyBboxPatch)]
    arrows = [
        p.get_transform().transform_path(p.get_path()) for p in ax.patches if isinstance(p, FancyArrowPatch)
    ]
    labels = [text.get_window_extent() for text in ax.texts[len(boxes) :]]
    assert (len(boxes), len(arrows), len(labels)) == (len(epidemic.initial), *[len(epidemic.flows)] * 2)
    assert not any(a.overlaps(b) for a, b in combinations(boxes + labels, 2))
    assert not any(box.count_contains(arrow.vertices[:-1]) for arrow in arrows for box in boxes + labels)
    assert all(ax.figure.bbox.count_contains(box.corners()) == 4 for box in boxes + labels)
    where = dict(zip(epidemic.compartments, boxes, strict=True))
    for flow, arrow in zip(epidemic.flows, arrows, strict=True):
        for name, point in ((flow.source, arrow.vertices[0]), (flow.target, arrow.vertices[-3])):
            assert name is None or where[name].padded(15).contains(*point)


@pytest.mark.parametrize("name", COURSE)
def test_nothing_overlaps(name):
    epidemic = model(COURSE[name])
    check_clean(epidemic, epidemic.diagram())


def test_a_rate_in_whole_words_is_written_out():
    epidemic = model("Susceptible Infectious contact_rate*Susceptible*Infectious/N")
    ax = epidemic.diagram()
    check_clean(epidemic, ax)
    assert "contact" in ax.texts[-1].get_text()


def test_a_diagram_shrinks_into_a_users_small_axes():
    epidemic, (figure, (ax, _)) = model(COURSE["SEAIR"]), plt.subplots(1, 2, figsize=(9, 3))
    check_clean(epidemic, epidemic.diagram(ax))
    assert figure.get_size_inches().tolist() == [9, 3]


def test_a_notebook_gets_the_picture_the_equations_and_the_numbers(monkeypatch):
    outputs, flu = [], sirlab.sir(0.5, 0.2)
    monkeypatch.setattr("sirlab.display.notebook.display", lambda output, **options: outputs.append(output))
    flu._ipython_display_()
    picture, equations, numbers = outputs
    assert picture["image/png"].startswith(b"\x89PNG") and "S -> I" in picture["text/plain"]
    assert equations == flu.equations()
    assert numbers["text/plain"] == "beta = 0.5, gamma = 0.2; at t = 0, S = 999, I = 1, R = 0"
    assert not plt.get_fignums()


def test_a_remainder_is_written_out_on_its_arrow():
    weekly = sirlab.Epidemic([sirlab.Flow("S", "V", "(t % 7)*S")], {}, {"S": 5, "V": 0})
    assert r"\mathrm{mod}" in weekly.diagram().texts[-1].get_text()
