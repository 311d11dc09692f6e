"""Time and memory at the standard sizes and at ten times them, and a graph of a million nodes.

    python benchmarks/scaling.py

Memory is the peak that tracemalloc sees during a run, against what the result still holds after it.
"""

import itertools
import tracemalloc
from functools import partial

import numpy as np
import workloads

import sirlab

CASES = {
    "Gillespie, 10 times the people": (workloads.gillespie, [1, 10]),
    "Graph, 10 times the nodes and edges": (workloads.graph, [1, 10]),
    "Chain, 10 times the runs": (workloads.chain, [1, 10]),
    "SDE, 10 times the runs": (workloads.sde, [1, 10]),
    "Individuals, 10 times the people": (workloads.individuals, [1, 10]),
    "Graph of a million nodes, 2 runs": (partial(workloads.graph, runs=2), [100]),
}


def measure(work: workloads.Work) -> tuple[float, float, float]:
    """Seconds, the result's megabytes, and the peak megabytes."""
    seconds = workloads.best_time(work, 2)[0]
    tracemalloc.start()
    result = work()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return seconds, held / 1e6, peak / 1e6


def cost_of_an_event(towns: int) -> tuple[int, float]:
    """The number of flows, and the microseconds that an event takes in GillespieModel."""
    model = sirlab.GillespieModel(workloads.towns(towns))
    events = len(model.run(200, seed=1))
    seconds = workloads.best_time(lambda: model.run(times=[200], seed=1))[0]
    return len(model.epidemic.flows), 1e6 * seconds / events


def derivation_times(epidemic: sirlab.Epidemic) -> list[float]:
    """Seconds for the value of R0, for the next-generation matrix and for the equilibria."""
    # Each call has its own death rate, since sirlab remembers the last few states of rest.
    copies = (epidemic.replace(mu=1e-4 + k * 1e-7) for k in itertools.count())
    works = (
        lambda each: each.value(each.R0()),
        lambda each: each.value(each.next_generation_matrix()),
        lambda each: each.equilibria(),
    )
    return [workloads.best_time(lambda work=work: work(next(copies)), 2)[0] for work in works]


if __name__ == "__main__":
    print("| Work | Seconds | Result, MB | Peak, MB |\n|---|---|---|---|")
    for name, (make, scales) in CASES.items():
        columns = zip(*(measure(make(scale)) for scale in scales), strict=True)
        cells = [" → ".join(f"{value:.3g}" for value in column) for column in columns]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print("\n| Towns | Flows | Microseconds an event |\n|---|---|---|")
    for towns in (3, 5, 10, 20, 40):
        print("| {} | {:,} | {:.2f} |".format(towns, *cost_of_an_event(towns)), flush=True)
    print("\n| Epidemic | R0 | Matrix | Equilibria |\n|---|---|---|---|")
    (sizes, contacts), endemic = workloads.age_groups(), sirlab.sir_vital(0.5, 0.25, 1e-4)
    travel = np.random.default_rng(1).uniform(0, 0.002, (20, 20))
    for name, epidemic in {
        "16 age groups": endemic.stratify(dict(enumerate(sizes)), contacts / 10),
        "20 towns": endemic.stratify(dict.fromkeys(range(20), 5000), np.eye(20), moves=travel),
    }.items():
        print("| {} | {:.2f} | {:.2f} | {:.2f} |".format(name, *derivation_times(epidemic)), flush=True)
