"""Every kind of model, made from an epidemic alone, and the epidemics and checks that the tests share."""

import math
from contextlib import contextmanager

import networkx as nx
import numpy as np
import pytest

import sirlab
from sirlab import Epidemic, Flow, Model, Trajectory
from sirlab.engine.loop import Loop, Rule


class CoinModel(Model):
    """What a student might write in a notebook cell: one flow after another, in small steps."""

    whole_people = True

    def __init__(self, epidemic, dt=0.25):
        super().__init__(epidemic)
        self.dt = dt

    def simulate(self, times, rng):
        state, rows, steps = dict(self.epidemic.initial), [], 0
        for time in times:
            while (steps + 1) * self.dt <= time:
                for flow, rate in zip(self.epidemic.flows, self.epidemic.rates(state), strict=True):
                    moved = rng.poisson(rate * self.dt)
                    if flow.source:
                        moved = min(moved, state[flow.source])
                        state[flow.source] -= moved
                    if flow.target:
                        state[flow.target] += moved
                steps += 1
            rows.append(dict(state))
        return Trajectory(times, {name: [row[name] for row in rows] for name in state})


class TauLeapModel(sirlab.SteppedModel):
    whole_people = True

    def moves(self, state, rates, dt, rng):
        return [rng.poisson(rate * dt) for rate in rates]


class FirstReactionModel(sirlab.EventModel):
    def next_event(self, rates, rng):
        waits = [rng.exponential(1 / rate) if rate else math.inf for rate in rates]
        return min(waits), waits.index(min(waits))


STUDENTS = {"Coin": CoinModel, "TauLeap": TauLeapModel, "FirstReaction": FirstReactionModel}


def ring(size):
    return nx.circulant_graph(size, [1, 2]) if size > 4 else nx.complete_graph(size)


def make(kind, epidemic, dt=0.25):
    if kind == "Graph":
        return sirlab.GraphModel(epidemic, ring(epidemic.population))
    if kind in ("euler", "rk4"):
        return sirlab.ODEModel(epidemic, kind, dt)
    if kind == "linear":
        return sirlab.BinomialChainModel(epidemic, dt, "linear")
    model = STUDENTS.get(kind) or getattr(sirlab, f"{kind}Model")
    return model(epidemic) if kind in ("ODE", "Gillespie", "FirstReaction") else model(epidemic, dt=dt)


RULES = ["TauLeap", "FirstReaction"]  # a student's subclasses, which get all that a built-in model has
KINDS = ["ODE", "DTMC", "BinomialChain", "SDE", "Gillespie", "Individual", *RULES, "Graph"]
RANDOM = KINDS[2:]
WHOLE = ["BinomialChain", "Gillespie", "Individual", "Graph", *RULES]
OPEN = KINDS[:-1]  # those that allow births and deaths
LOOPS = ["BinomialChain", "SDE", "Gillespie", "Graph"]  # random ones that may be compiled


@contextmanager
def running(how):
    """Run every loop "plain" or "compiled", whatever has been compiled before."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Loop, "_is_worth_compiling", lambda loop: how == "compiled")
        if how == "plain":
            patch.setattr(Rule, "can_compile", False)
        yield


def each(kinds):
    return pytest.mark.parametrize("kind", kinds)


def vaccination(rate, people=1000, **parameters):
    return Epidemic([Flow("S", "V", rate)], parameters, {"S": people, "V": 0})


def counts(run):
    return np.column_stack([run[name] for name in run.compartments])


def same(first, second):
    return all(
        np.array_equal(a.t, b.t) and np.array_equal(counts(a), counts(b))
        for a, b in zip(first, second, strict=True)
    )


def assert_mean(sample, expected, bias=0.0):
    """Within four standard errors, plus any bias that a step of finite length is allowed."""
    error = np.std(sample) / np.sqrt(len(sample))
    np.testing.assert_allclose(np.mean(sample), expected, rtol=0, atol=4 * error + bias)
