"""Every way to run every model, warm, on a small epidemic and a large one.

python benchmarks/interfaces.py
"""

from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx
import numpy as np
from students import FirstReactionModel, TauLeapModel
from workloads import best_time

import sirlab
from sirlab import Flow

DAYS, WARM_UP = 60, 3.0  # seconds: long enough for any loop to be compiled
EPIDEMICS = {
    "SIR, 50 people": (sirlab.sir(0.6, 0.3, N=50, I0=2), 200),
    "SEIR with deaths, 20,000 people": (
        sirlab.Epidemic(
            [
                Flow("S", "E", "0.9*S*I/N"),
                Flow("E", "I", "E/2"),
                Flow("I", "R", "I/4"),
                Flow("I", "D", "I/100"),
            ],
            {},
            {"S": 19_980, "E": 0, "I": 20, "R": 0, "D": 0},
        ),
        4,
    ),
}


def models(epidemic: sirlab.Epidemic) -> Iterator[sirlab.Model]:
    yield sirlab.ODEModel(epidemic)
    for kind in sirlab.DTMCModel, sirlab.BinomialChainModel, sirlab.SDEModel, sirlab.IndividualModel:
        yield kind(epidemic, dt=0.25)
    yield sirlab.GillespieModel(epidemic)
    yield sirlab.GraphModel(epidemic, nx.random_regular_graph(8, epidemic.population, seed=1))
    yield TauLeapModel(epidemic, dt=0.25)
    yield FirstReactionModel(epidemic)


def cell(work: Callable[[], Any], runs: int) -> str:
    """Microseconds for each run."""
    return f"{1e6 * best_time(work, 3)[0] / runs:,.0f}"


def row(model: sirlab.Model, runs: int) -> list[str]:
    start: Any = list(model.epidemic.initial.values())
    if isinstance(model, sirlab.GraphModel):
        start = list(model.run(1, seed=1).states_at(0).values())
    states, rng, spent = np.array([start] * runs), np.random.default_rng(1), 0.0
    while spent < WARM_UP:
        spent += 3 * best_time(lambda: model.run_many(runs, DAYS, seed=1), 2)[0] + 0.01
    return [
        cell(lambda: [model.run(DAYS, seed=k) for k in range(runs)], runs),
        cell(lambda: model.run_many(runs, DAYS, seed=1), runs if model.stochastic else 1),
        cell(lambda: model.final_sizes(runs, seed=1), runs) if model.whole_people else "",
        cell(lambda: model.advance(states, 0, DAYS, rng), runs) if hasattr(model, "advance") else "",
    ]


if __name__ == "__main__":
    for name, (epidemic, runs) in EPIDEMICS.items():
        print(f"\n| {name}: µs a run | `run` | `run_many` | `final_sizes` | `advance` |\n{'|---' * 5}|")
        for model in models(epidemic):
            print(f"| {model.name} | {' | '.join(row(model, runs))} |", flush=True)
