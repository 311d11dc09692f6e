"""What must hold for any epidemic that a student might write. Every one of these is answered."""

from unittest import mock

import numpy as np
import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from stories import R0, story

from sirlab import Epidemic, Flow, ODEModel
from sirlab.algebra import effort

seeds = given(st.integers(0, 10**6))
quickly = settings(max_examples=12, phases=[Phase.generate])


@pytest.fixture(autouse=True, scope="module")
def little_algebra():
    """SymPy gives up sooner, so that both its formulas and the numbers that stand in for them are tried."""
    with mock.patch.object(effort, "MAX_CALLS", 300_000):
        yield


def random_epidemic(seed):
    """Stages, carriers, relapse, reinfection, vaccination, births and vectors. `infected` is left out."""
    rng, values = np.random.default_rng(seed), {"k": 1}

    def rate(low, high):
        values[name := f"p{len(values)}"] = round(rng.uniform(low, high), 3)
        return name

    def maybe(chance=0.4):
        return rng.random() < chance

    stages, carriers, vectors, births = ["L", "P", "Y"][rng.integers(3) :], maybe(), maybe(0.3), maybe(0.5)
    cases = f"(Y + {rate(0.1, 0.9)}*C)" if carriers else "Y"
    force = f"k*{rate(0.3, 2)}{f'*(1 - {rate(0.1, 0.6)})' if maybe() else ''}*{'M' if vectors else cases}/N"
    hosts, infected = ["X", *stages, "Z"], {*stages}
    flows = [
        f"X {stages[0]} X*{force}",
        *(f"{a} {b} {rate(0.2, 1)}*{a}" for a, b in zip(stages, hosts[2:], strict=True)),
    ]
    if carriers:
        flows += [f"Y C {rate(0.05, 0.3)}*Y", f"C Z {rate(0.05, 0.3)}*C"]
        hosts, infected = [*hosts, "C"], infected | {"C"}
    if maybe():
        flows.append(f"Z X {rate(0.01, 0.1)}*Z")
    elif births and maybe():
        flows.append(f"Z Y {rate(0.01, 0.1)}*Z")
        infected.add("Z")
    if "Z" not in infected and maybe():
        flows.append(f"Z {stages[0]} {rate(0.1, 0.5)}*Z*{force}")
    if maybe():
        flows += [f"X V {rate(0.01, 0.1)}*X", f"V X {rate(0.01, 0.1)}*V"]
        flows += [f"V {stages[0]} {rate(0.1, 0.5)}*V*{force}"] if maybe() else []
        hosts.append("V")
    if births:
        flows += [
            f"- X {(mu := rate(0.01, 0.05))}*{rng.choice(['N', '1000'])}",
            *(f"{X} - {mu}*{X}" for X in hosts),
        ]
    counts = {name: int(rng.integers(1, 5) if name in infected else rng.integers(50, 500)) for name in hosts}
    if vectors:
        flows += [f"U M k*0.3*U*{cases}/N", "- U 0.2*(U + M)", "U - 0.2*U", "M - 0.2*M"]
        counts, infected = counts | {"U": int(rng.integers(500, 3000))}, infected | {"M"}
    epidemic = story(";".join(flows), non_hosts=["U", "M"] if vectors else None, **values, **counts)
    assert {*epidemic.infected} == infected
    return epidemic


def answers(epidemic):
    run = ODEModel(epidemic).run(times=[30])
    return pytest.approx([R0(epidemic), R0(epidemic, "start"), run.final_size()], rel=1e-6)


def remade(epidemic, flows, order, names=None):
    names = names or {name: name for name in order}
    symbols = {sp.Symbol(old): sp.Symbol(new) for old, new in names.items()}
    flows = [Flow(names.get(f.source), names.get(f.target), f.rate.xreplace(symbols)) for f in flows]
    initial = {names[name]: epidemic.initial[name] for name in order}
    non_hosts = [names[name] for name in epidemic.non_hosts] or None
    return Epidemic(flows, {**epidemic.parameters, "zero": 0}, initial, non_hosts=non_hosts)


@quickly
@seeds
def test_order_and_names_change_nothing(seed):
    epidemic, rng = random_epidemic(seed), np.random.default_rng(seed)
    flows = [epidemic.flows[k] for k in rng.permutation(len(epidemic.flows))]
    order = rng.permutation(epidemic.compartments).tolist()
    names = dict(zip(order, rng.permutation(list("SEIRVABCDW")).tolist(), strict=False))
    other = remade(epidemic, flows, order, names)
    assert {*other.infected} == {names[name] for name in epidemic.infected}
    assert answers(other).expected == answers(epidemic)


@quickly
@seeds
def test_a_flow_at_rate_0_changes_nothing(seed):
    epidemic, rng = random_epidemic(seed), np.random.default_rng(seed)
    source, target = rng.choice(epidemic.hosts, 2, replace=False).tolist()
    idle = Flow(source, target, f"zero*{source}*{rng.choice(['1', *epidemic.hosts])}")
    other = remade(epidemic, [*epidemic.flows, idle], epidemic.compartments)
    assert other.infected == epidemic.infected
    assert answers(other).expected == answers(epidemic)


@quickly
@seeds
def test_identical_groups_change_nothing(seed):
    epidemic = random_epidemic(seed)
    shared = epidemic.replace(**dict.fromkeys(epidemic.infected, 0)).replace(X=600.5)
    halves = dict.fromkeys("ab", shared.population / 2)
    groups = shared.stratify(halves, [None, np.full((2, 2), 0.5), [[0.9, 0.1], [0.1, 0.9]]][seed % 3])
    assert answers(groups.replace(Y_a=1, Y_b=1)).expected == answers(shared.replace(Y=2))


@quickly
@seeds
def test_R0_at_the_start_exceeds_1_just_when_a_trace_grows_there(seed):
    epidemic = random_epidemic(seed)
    epidemic = epidemic.replace(**dict.fromkeys(epidemic.infected, 0))
    if seed % 2:
        sizes = {"a": 0.8 * epidemic.population, "b": 0.2 * epidemic.population}
        epidemic = epidemic.stratify(
            sizes, np.random.default_rng(seed).uniform(0.1, 2, (2, 2)), transpose=False
        )
    assert R0(epidemic) > 0
    formula, rows = epidemic.R0(at="start"), [epidemic.compartments.index(X) for X in epidemic.infected]
    for wanted in 0.98, 1.02:
        near = epidemic.replace(k=wanted / epidemic.value(formula))
        assert near.value(formula) == pytest.approx(wanted)
        # The infected equations, linearised by a small nudge to each infected compartment in turn.
        nudged = np.array([*near.initial.values()])[:, None] + 1e-9 * np.eye(len(near.initial))[:, rows]
        growth = np.linalg.eigvals((near.system.change @ near.rates(nudged))[rows] / 1e-9).real.max()
        assert (growth > 0) == (wanted > 1)
