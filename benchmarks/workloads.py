"""The work that the benchmarks time, through sirlab's public interface. `scale` multiplies its size."""

import time
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

import sirlab

Work = Callable[..., Any]  # takes workers=
TIMES = np.linspace(0, 200, 201)


def best_time(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The shortest of several warm runs, in seconds, and the result."""
    result, seconds = work(), []
    for _ in range(repeats):
        del result
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def gillespie(scale: int = 1) -> Work:
    model = sirlab.GillespieModel(sirlab.sir(0.25, 0.1, N=10_000 * scale, I0=10 * scale))
    return lambda workers=None: model.run_many(1000, times=TIMES, seed=1, workers=workers)


def contact_graph(scale: int = 1) -> nx.Graph:
    return nx.gnm_random_graph(10_000 * scale, 50_000 * scale, seed=1)


def graph(scale: int = 1, runs: int = 100) -> Work:
    model = sirlab.GraphModel.per_edge(contact_graph(scale), beta=0.5, gamma=1)
    return lambda workers=None: model.run_many(runs, seed=1, workers=workers)


def chain(scale: int = 1) -> Work:
    model = sirlab.BinomialChainModel(sirlab.sir(0.5, 0.3, N=10_000, I0=5), dt=0.01)
    return lambda workers=None: model.run_many(100 * scale, 100, seed=1, workers=workers)


def sde(scale: int = 1) -> Work:
    model = sirlab.SDEModel(sirlab.sir(0.5, 0.3, N=10_000, I0=5), dt=0.01)
    return lambda workers=None: model.run_many(100 * scale, 100, seed=1, workers=workers)


def ode() -> Work:
    model = sirlab.ODEModel(sirlab.sir(0.25, 0.1, N=10_000, I0=10))
    return lambda workers=None: model.run(times=TIMES)


def age_groups() -> tuple[np.ndarray, np.ndarray]:
    """Made-up sizes and contacts for 16 groups: most contacts are with those of a like age."""
    gap = np.subtract.outer(np.arange(16), np.arange(16))
    return np.full(16, 4_000_000), 0.3 + 4 * np.exp(-np.abs(gap))


def groups() -> Work:
    sizes, contacts = age_groups()
    seir = sirlab.seir(0.04, 0.3, 0.25, I0=100).stratify(dict(enumerate(sizes)), contacts, first_cases="0")
    model = sirlab.BinomialChainModel(seir, dt=1)
    return lambda workers=None: model.run_many(100, 300, seed=1, workers=workers)


def gillespie_in_groups(runs: int = 20) -> Work:
    contacts, sizes = age_groups()[1], dict.fromkeys(range(16), 1000)
    seir = sirlab.seir(0.04, 0.3, 0.25, I0=100).stratify(sizes, contacts, first_cases="0")
    model = sirlab.GillespieModel(seir)
    return lambda workers=None: model.run_many(runs, 300, seed=1, workers=workers)


def ode_after_replace() -> Work:
    """What a sampler asks for, when it fits the boarding school's 14 days."""
    flu, days = sirlab.sir(1.7, 0.5, N=763), np.arange(1, 15)
    betas = np.linspace(1.5, 1.9, 1000)
    return lambda workers=None: [sirlab.ODEModel(flu.replace(beta=beta)).run(times=days) for beta in betas]


def towns(count: int) -> sirlab.Epidemic:
    """SIR among 100,000 people, who each travel every 50 days to any other town."""
    sizes, travel = dict.fromkeys(range(count), 100_000 // count), np.full((count, count), 0.02 / (count - 1))
    return sirlab.sir(0.5, 0.25, I0=50).stratify(sizes, np.eye(count), moves=travel)


def individuals(scale: int = 1) -> Work:
    model = sirlab.IndividualModel(sirlab.sir(0.25, 0.1, N=100_000 * scale, I0=500 * scale), dt=0.1)
    return lambda workers=None: model.run(100, seed=1)
