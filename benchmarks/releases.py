"""This checkout beside another, such as the last release. They take turns, each time in a new process.

git worktree add ../release COMMIT
python benchmarks/releases.py ../release
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import workloads

ROUNDS, WARM_UP = 3, 4.0  # seconds: long enough for any loop to be compiled
WORK = {
    "Gillespie SIR": workloads.gillespie,
    "Graph SIR": workloads.graph,
    "Chain": workloads.chain,
    "SDE": workloads.sde,
    "Chain, 16 groups": workloads.groups,
    "Gillespie, 16 groups": workloads.gillespie_in_groups,
    "Gillespie, 16 groups, 2 runs without numba": lambda: workloads.gillespie_in_groups(runs=2),
    "1,000 ODE runs, each after `replace`": workloads.ode_after_replace,
}


def seconds_here(name: str) -> float:
    work = WORK[name]()
    work()
    start = time.perf_counter()
    while time.perf_counter() - start < WARM_UP:
        work()
    return workloads.best_time(work, 3)[0]


def seconds_in(checkout: Path, name: str) -> float:
    settings = {"PYTHONPATH": str(checkout), "NUMBA_DISABLE_JIT": str(int("without numba" in name))}
    command = [sys.executable, __file__, name]
    return float(subprocess.check_output(command, env=os.environ | settings, encoding="utf-8"))


if __name__ == "__main__":
    if sys.argv[1] in WORK:
        print(seconds_here(sys.argv[1]))
        sys.exit()
    checkouts = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parents[1]
    print("| Work | Other, ms | This, ms | Times as fast |\n|---|---|---|---|")
    for name in WORK:
        rounds = [[seconds_in(checkout, name) for checkout in checkouts] for _ in range(ROUNDS)]
        other, this = (1e3 * min(column) for column in zip(*rounds, strict=True))
        print(f"| {name} | {other:,.0f} | {this:,.0f} | {other / this:.2f} |", flush=True)
