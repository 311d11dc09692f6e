"""sirlab without numba, beside the loops that a student would write, and beside EoN on a graph.

pip install -r benchmarks/requirements.txt
python benchmarks/plain.py
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
from students import FirstReactionModel, TauLeapModel
from workloads import best_time

import sirlab

sys.modules["numba"] = None  # type: ignore[assignment]

BETA, GAMMA, N, I0, DT, STEPS, RUNS, ROUNDS = 0.5, 0.3, 10_000, 20, 0.1, 1000, 20, 5
FLU = sirlab.sir(BETA, GAMMA, N=N, I0=I0)


def gillespie_by_hand(rng: np.random.Generator) -> np.ndarray:
    t, S, I, R = 0.0, N - I0, I0, 0
    rows = [(t, S, I, R)]
    while I > 0:
        infection, recovery = BETA * S * I / N, GAMMA * I
        total = infection + recovery
        t += rng.exponential(1 / total)
        if rng.random() < infection / total:
            S, I = S - 1, I + 1
        else:
            I, R = I - 1, R + 1
        rows.append((t, S, I, R))
    return np.array(rows)


def chain_by_hand(rng: np.random.Generator) -> np.ndarray:
    S, I, R = N - I0, I0, 0
    rows = [(S, I, R)]
    for _ in range(STEPS):
        infected = rng.binomial(S, 1 - math.exp(-BETA * I / N * DT))
        recovered = rng.binomial(I, 1 - math.exp(-GAMMA * DT))
        S, I, R = S - infected, I + infected - recovered, R + recovered
        rows.append((S, I, R))
    return np.array(rows)


def sde_by_hand(rng: np.random.Generator) -> np.ndarray:
    S, I, R = float(N - I0), float(I0), 0.0
    rows = [(S, I, R)]
    for _ in range(STEPS):
        infection, recovery = BETA * S * I / N * DT, GAMMA * I * DT
        infected = min(max(infection + math.sqrt(infection) * rng.standard_normal(), -I), S)
        recovered = min(recovery + math.sqrt(recovery) * rng.standard_normal(), I + infected)
        S, I, R = S - infected, I + infected - recovered, R + recovered
        rows.append((S, I, R))
    return np.array(rows)


def tau_leap_by_hand(rng: np.random.Generator) -> np.ndarray:
    S, I, R = N - I0, I0, 0
    rows = [(S, I, R)]
    for _ in range(STEPS):
        infected = min(rng.poisson(BETA * S * I / N * DT), S)
        recovered = min(rng.poisson(GAMMA * I * DT), I)
        S, I, R = S - infected, I + infected - recovered, R + recovered
        rows.append((S, I, R))
    return np.array(rows)


def first_reaction_by_hand(rng: np.random.Generator) -> np.ndarray:
    t, S, I, R = 0.0, N - I0, I0, 0
    rows = [(t, S, I, R)]
    while I > 0:
        infection = rng.exponential(N / (BETA * S * I)) if S else math.inf
        recovery = rng.exponential(1 / (GAMMA * I))
        t += min(infection, recovery)
        if infection < recovery:
            S, I = S - 1, I + 1
        else:
            I, R = I - 1, R + 1
        rows.append((t, S, I, R))
    return np.array(rows)


def pairs() -> dict[str, tuple[Callable[[np.random.Generator], Any], sirlab.Model, float | None]]:
    """For each kind of work: the other side, which gives the final R; sirlab's model; and t_end."""
    import EoN

    graph, first_cases = nx.gnm_random_graph(763, 7630, seed=1), list(range(10))

    def eon(rng: np.random.Generator) -> float:
        return EoN.fast_SIR(graph, 0.08, 0.45, initial_infecteds=first_cases, rng=rng)[3][-1]

    return {
        "Gillespie, by hand": (lambda rng: gillespie_by_hand(rng)[-1, -1], sirlab.GillespieModel(FLU), None),
        "chain, by hand": (
            lambda rng: chain_by_hand(rng)[-1, -1],
            sirlab.BinomialChainModel(FLU, DT),
            STEPS * DT,
        ),
        "SDE, by hand": (lambda rng: sde_by_hand(rng)[-1, -1], sirlab.SDEModel(FLU, DT), STEPS * DT),
        "a student's tau-leaping, by hand": (
            lambda rng: tau_leap_by_hand(rng)[-1, -1],
            TauLeapModel(FLU, DT),
            STEPS * DT,
        ),
        "a student's first reaction, by hand": (
            lambda rng: first_reaction_by_hand(rng)[-1, -1],
            FirstReactionModel(FLU),
            None,
        ),
        "graph, EoN": (eon, sirlab.GraphModel.per_edge(graph, 0.08, 0.45, first_cases), None),
    }


def compare(other: Callable[[np.random.Generator], Any], model: sirlab.Model, t_end: float | None) -> str:
    sides = [
        lambda: [other(np.random.default_rng(k)) for k in range(RUNS)],
        lambda: [model.run(t_end, seed=k)["R"][-1] for k in range(RUNS)],
    ]
    rounds = [[best_time(side, 1) for side in sides] for _ in range(ROUNDS)]  # the sides take turns
    theirs, ours = (1e3 * min(turn[k][0] for turn in rounds) / RUNS for k in (0, 1))
    sizes = " and ".join(f"{np.mean(final):,.0f}" for _, final in rounds[0])
    return f"{theirs:.2f} | {ours:.2f} | {ours / theirs:.2f} | {sizes}"


if __name__ == "__main__":
    print("| Work, and the other side | Other, ms a run | sirlab, ms | sirlab / other | Mean final R |")
    print("|---" * 5 + "|")
    for name, pair in pairs().items():
        print(f"| {name} | {compare(*pair)} |", flush=True)
