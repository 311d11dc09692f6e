"""Rates with % and floor, against Python's own arithmetic and against exp(-integral of the rate per head)."""

import math

import numpy as np
import pytest
import sympy as sp
from model_kinds import KINDS, assert_mean, each, make, vaccination

import sirlab
from sirlab import Epidemic, Flow, Schedule, exact

# The rate per head, and its integral up to t = 100.
HAZARDS = {
    "0.1 if t % 10 < 0.5 else 0": 0.5,
    "50 if (t - 3.3) % 10 < 0.001 else 0": 0.5,
    "0.01 if floor(t) % 7 < 5 else 0": 0.72,
    "0.01 if floor(t/7) % 2 == 1 else 0": 0.49,
    "0.01 if (t % 30) % 7 < 1 else 0": 0.17,
    "0.01 if 2*(t % 3) % 5 < 1 else 0": 0.335,
    "0.1 if (10 - t) % 10 < 0.5 else 0": 0.5,
    "0.001*floor(t/10)": 0.45,
    "0.002*(t % 10)": 1.0,
    "0.02*(t % 0.7)": 0.02 * (142 * 0.7**2 + 0.6**2) / 2,
    "0.01*floor(t^2/2500)": 0.01 * sum(100 - 50 * math.sqrt(k) for k in (1, 2, 3)),
    "0.01 if t^2 % 2500 < 100 else 0": 0.01
    * sum(math.sqrt(2500 * k + 100) - math.sqrt(2500 * k) for k in range(4)),
}
PULSES = vaccination("(0.1 if t % 10 < 0.5 else 0)*S")


@pytest.mark.parametrize("hazard", HAZARDS)
def test_a_rate_means_what_it_does_in_python(hazard):
    epidemic = vaccination(f"({hazard})*S")
    again = vaccination(repr(epidemic.flows[0]).split("'")[-2])
    for t in np.random.default_rng(1).uniform(0, 100, 200):
        expected = 1000 * eval(hazard.replace("^", "**"), {"floor": math.floor, "t": t})
        assert epidemic.rates([1000, 0], t)[0] == pytest.approx(expected)
        assert again.rates([1000, 0], t)[0] == pytest.approx(expected)
    assert epidemic.value(epidemic.flows[0].rate, t) == pytest.approx(expected)


@each(["ODE", "Gillespie", "Graph"])
@pytest.mark.parametrize("hazard", HAZARDS)
def test_no_pulse_is_stepped_over(kind, hazard):
    runs = make(kind, vaccination(f"({hazard})*S")).run_many(20, times=[100], seed=1)
    assert_mean(runs["S"][:, 0], 1000 * math.exp(-HAZARDS[hazard]), bias=1e-4)


@each(KINDS)
def test_a_long_step_is_cut_at_each_pulse(kind):
    runs = make(kind, PULSES, dt=2).run_many(40, times=[100], seed=1)
    euler = 1000 * 0.95**10
    assert_mean(runs["S"][:, 0], euler if kind in ("DTMC", "SDE", "TauLeap") else 606.5307, bias=1e-3)


def test_a_period_may_be_a_parameter_and_may_change():
    epidemic = vaccination("(0.1 if t % every < 0.5 else 0)*S", every=Schedule({0: 10, 50: 5}))
    assert sirlab.ODEModel(epidemic).run(100)["S"][-1] == pytest.approx(1000 * math.exp(-0.75))


def test_sympys_own_functions_are_taken():
    t, S = sp.symbols("t S")
    epidemic = vaccination(S * (sp.Mod(t, 10) + sp.floor(t / 10)) / 1000)
    assert sirlab.ODEModel(epidemic).run(100)["S"][-1] == pytest.approx(1000 * math.exp(-0.95))


def test_exact_theory_follows_the_pulses_or_refuses():
    late = vaccination("(0.1 if t % 10 > 9.5 else 0)*S").replace(S=1)
    assert exact.distribution(late, "S", 100)[1] == pytest.approx(math.exp(-0.5))
    flows = [Flow("S", "I", "(2 if t % 7 < 5 else 1)*S*I/N"), Flow("I", "R", "I")]
    terms = Epidemic(flows, {}, {"S": 99, "I": 1, "R": 0})
    with pytest.raises(ValueError, match="changes with time"):
        exact.final_size(terms)
    assert [terms.value(terms.R0(), t) for t in (0, 6, 8)] == pytest.approx([2, 1, 2])
    assert sirlab.GillespieModel(terms).run(seed=1)["I"][-1] == 0


def test_floor_is_still_a_name_for_a_parameter():
    assert vaccination("floor*floor(2.5 + t)*S", floor=0.1).rates([10, 0])[0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("rate", "advice"),
    [
        ("5%*S", "write 0.05"),
        ("(t // 7)*S", r"floor\(a/b\)"),
        ("mod(t, 7)*S", "write a % b"),
        ("S if t % 10 == 0 else 0", "Give the pulse a length"),
        ("(t % 0)*S", "divides by zero"),
        ("floor(-t)*S", "cannot be negative"),
        ("(t % 1e-6)*S", "jump 100,000 times"),
    ],
)
def test_what_cannot_run_says_why(rate, advice):
    with pytest.raises(ValueError, match=advice):
        sirlab.GillespieModel(vaccination(rate)).run(100)


@each(KINDS)
@pytest.mark.parametrize("name", ["मरीज", "ผู้ป่วย", "நோயாளி", "e\N{COMBINING ACUTE ACCENT}", "病人", "℘"])
def test_a_name_in_any_script_is_a_name_in_a_rate(kind, name):
    epidemic = Epidemic([Flow(name, "R", f"0.1*{name}")], {}, {name: 1000, "R": 0})
    model = make(kind, epidemic, dt=0.1)
    assert_mean(model.run_many(10, times=[1], seed=1)[name][:, 0], 1000 * math.exp(-0.1), bias=1)
    assert name in epidemic.equations()._repr_latex_()


@pytest.mark.parametrize("name", ["a·b", "x²", "a€"])
def test_what_is_no_name_in_a_rate_is_no_compartment(name):
    with pytest.raises(ValueError, match="must be a name"):
        Flow(name, None, 1)
    if "·" not in name:  # in a rate, the dot is a product
        with pytest.raises(ValueError, match="no name may hold"):
            Flow("S", None, name)
