"""Epidemics and schedules: what they hold, how they are copied, and what a slip is told."""

import copy
import pickle

import numpy as np
import pytest
import sympy as sp

import sirlab
from sirlab import Epidemic, Flow, Schedule

FLU = sirlab.sir(0.5, 0.2, N=100, I0=2)


def typed(rate="beta*S*I/N", target="I", **changes):
    arguments = {"parameters": {"beta": 0.5}, "initial": {"S": 99, "I": 1}} | changes
    return Epidemic([Flow("S", target, rate)], **arguments)


def test_an_epidemic_cannot_be_changed():
    parameters = {"beta": 0.5}
    epidemic = typed(parameters=parameters)
    parameters["beta"] = 9
    assert epidemic.parameters["beta"] == 0.5
    with pytest.raises(AttributeError, match="replace"):
        epidemic.flows = ()
    with pytest.raises(AttributeError, match="replace"):
        del epidemic.flows
    with pytest.raises(TypeError):
        epidemic.initial["S"] = 1


@pytest.mark.parametrize(
    "copied", [lambda e: pickle.loads(pickle.dumps(e)), copy.deepcopy, lambda e: eval(repr(e))]
)
def test_copies_are_equal_and_work(copied):
    epidemic = typed(parameters={"beta": Schedule({0: 1, 5: 2})}, time_unit="weeks")
    other = copied(epidemic)
    assert other == epidemic and hash(other) == hash(epidemic)
    assert other.rates([50, 50], t=5).tolist() == [50]


@pytest.mark.parametrize(
    ("preset", "rates"), [("sir", 2), ("sis", 2), ("sirs", 3), ("seir", 3), ("sir_vital", 3)]
)
def test_presets_take_a_unit_of_time(preset, rates):
    make = getattr(sirlab, preset)
    assert make(*[0.5] * rates).time_unit == "days"
    assert make(*[0.5] * rates, time_unit="years").replace(N=50).time_unit == "years"


def test_the_order_of_compartments_matters_to_equality():
    assert typed() != typed(initial={"I": 1, "S": 99})


@pytest.mark.parametrize(
    ("changes", "counts"),
    [
        ({"R": 10}, [98, 2, 10]),
        ({"N": 500}, [498, 2, 0]),
        ({"I0": 7}, [93, 7, 0]),
        ({"I0": 5, "N": 50, "R": 20}, [25, 5, 20]),
    ],
)
def test_replace_changes_the_copy_alone(changes, counts):
    other = FLU.replace(beta=2, **changes)
    assert list(other.initial.values()) == counts
    assert other.parameters == {"beta": 2, "gamma": 0.2}
    assert sirlab.sir(0.5, 0.2, N=100, I0=2) == FLU


def test_values_and_rates():
    assert FLU.value("beta*S*I/N + t", t=3) == pytest.approx(3.98)
    assert FLU.value(FLU.jacobian())[1] == pytest.approx([0.01, 0.29, 0])
    assert FLU.rates({"S": [10, 20], "I": 10, "R": 0}) == pytest.approx(np.array([[2.5, 10 / 3], [2, 2]]))


def test_infection_is_zero_once_everyone_has_died():
    assert sirlab.sir_vital(0.5, 0.2, 0.1).rates([0, 0, 0]).tolist() == [0] * 6


def test_sympy_symbols_lose_their_assumptions():
    beta, S, I = sp.symbols("beta S I", positive=True)
    assert Epidemic([Flow(S, I, beta * S * I)], {beta: 0.5}, {S: 99, I: 1}) == typed("beta*S*I")


def test_a_schedule_changes_at_its_times():
    schedule = Schedule({30: 0.1, 0: 0.3})
    assert [schedule.at(t) for t in (0, 29.999, 30, 1e9)] == [0.3, 0.3, 0.1, 0.1]
    epidemic = sirlab.sir(schedule, 0.1)
    assert [epidemic.value(epidemic.R0(), t) for t in (0, 30)] == pytest.approx([3, 1])


def test_time_is_cut_at_schedules_and_at_tests_on_time():
    parameters = {"nu": Schedule({0: 1, 50.5: 3}), "start": 50}
    pulse = typed("nu*S if start <= t and 2*t < 102 else 0", parameters=parameters)
    assert [cut[:2] for cut in pulse.system.timeline.segments(60)] == [
        (0, 50),
        (50, 50.5),
        (50.5, 51),
        (51, 60),
    ]
    assert [pulse.rates([10, 0], t)[0] for t in (49.9, 50, 50.5, 51)] == [0, 10, 30, 0]
    assert not pulse.system.formulas.depend_on_time


def test_a_threshold_may_itself_be_scheduled():
    epidemic = typed("S if t > start else 0", parameters={"start": Schedule({0: 2, 5: 8})})
    assert [epidemic.rates([1, 0], t)[0] for t in (1, 3, 6, 9)] == [0, 1, 0, 1]


SLIPS = {
    "Did you mean 'beta'": lambda: typed("betta*S*I/N"),
    "uses 'β'.*Did you mean 'beta'": lambda: typed("β*S*I/N"),
    r"uses 'SI'.*needs its \*": lambda: typed("beta*SI/N"),
    "'R', which has no initial count": lambda: typed(target="R"),
    "not a Python function": lambda: typed(lambda S, I: S * I),
    "imaginary unit": lambda: typed(sp.I * sp.Symbol("S")),
    "cannot run": lambda: typed(sp.tan(sp.Symbol("S"))),
    "moves nobody": lambda: typed(target="S"),
    "beta must be 0 or more, not -1": lambda: sirlab.sir(-1, 0.2),
    "beta must be 0 or more, not -2": lambda: sirlab.sir(Schedule({0: 1, 5: -2}), 0.2),
    "gamma must be a finite number": lambda: sirlab.sir(1, np.nan),
    "beta must be a number.*'0.5'": lambda: sirlab.sir("0.5", 0.2),
    "write Schedule": lambda: sirlab.sir({0: 1}, 0.2),
    "I0 = 11.*N = 10": lambda: sirlab.sir(1, 1, N=10, I0=11),
    "200 people.*N = 100": lambda: FLU.replace(I0=200),
    "Did you mean 'gamma'": lambda: FLU.replace(gama=1),
    "R0 follows from the parameters": lambda: FLU.replace(R0=3),
    "initial must be a dictionary": lambda: typed(initial=[99, 1]),
    "count of S must be 0 or more": lambda: typed(initial={"S": -1, "I": 1}),
    "N is the total": lambda: typed(initial={"S": 9, "I": 1, "N": 10}),
    "both a compartment and a parameter": lambda: typed(parameters={"beta": 1, "S": 2}),
    "cannot be called 't'": lambda: typed(parameters={"beta": 1, "t": 2}),
    "Each flow must be a Flow": lambda: Epidemic([("S", "I", "S")], {}, {"S": 1, "I": 0}),
    "drains S when it is empty": lambda: typed("beta", initial={"S": 0, "I": 1}),
    "A rate cannot be negative": lambda: typed("-beta*S"),
    "no value at the start": lambda: Schedule({30: 0.1}),
    "takes times and values": lambda: Schedule([0.3, 0.1]),
    "not a finite real number": lambda: FLU.replace(gamma=0).value(FLU.R0()),
    "a count for each of S, I, R": lambda: FLU.rates({"S": 1}),
}


@pytest.mark.parametrize("advice", SLIPS)
def test_a_slip_gets_advice(advice):
    with pytest.raises(ValueError, match=advice):
        SLIPS[advice]()


def test_s0_moves_people_between_the_susceptible_and_the_immune():
    flu = sirlab.sir(1, 0.25, N=1000, I0=5)
    assert flu.replace(S0=600).initial == {"S": 600, "I": 5, "R": 395}
    assert flu.replace(S0=600).replace(S0=995) == flu
    assert flu.replace(S0=600, I0=20, N=2000).initial == {"S": 600, "I": 20, "R": 1380}
    towns = flu.stratify({"a": 1005, "b": 500}).replace(S0=900)
    assert (towns.initial["S_a"], towns.initial["S_b"], towns.groups) == (600, 300, {"a": 1005, "b": 500})
    with pytest.raises(ValueError, match="only 995 people are susceptible or immune"):
        flu.replace(S0=996)
    with pytest.raises(ValueError, match="no compartment of immune people"):
        sirlab.sis(1, 0.5).replace(S0=500)
