"""sirlab beside its peers, warm, in one run, with a check that both sides give the same statistics.

pip install -r benchmarks/requirements.txt
python benchmarks/peers.py [gillespie graph chain sde ode groups]
"""

import math
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import workloads
from workloads import TIMES, best_time

ROUNDS = 3

# A peer returns its time in seconds, and for each run the final R and the highest I.
Outcome = tuple[float, np.ndarray]


def outcomes(R: np.ndarray, I: np.ndarray) -> np.ndarray:
    return np.column_stack([R[:, -1], I.max(axis=1)])


def rebop_gillespie() -> Outcome:
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(0.25 / 10_000, ["S", "I"], ["I", "I"])
    model.add_reaction(0.1, ["I"], ["R"])
    seconds, runs = best_time(
        lambda: [model.run({"S": 9990, "I": 10}, tmax=200, nb_steps=200, rng=k) for k in range(1000)]
    )
    return seconds, outcomes(np.array([run.R for run in runs]), np.array([run.I for run in runs]))


def gillespy2_gillespie() -> Outcome:
    import gillespy2

    model = gillespy2.Model()
    model.add_species(
        [gillespy2.Species(name, count) for name, count in {"S": 9990, "I": 10, "R": 0}.items()]
    )
    model.add_parameter([gillespy2.Parameter("b", 0.25 / 10_000), gillespy2.Parameter("g", 0.1)])
    model.add_reaction(gillespy2.Reaction("infection", {"S": 1, "I": 1}, {"I": 2}, rate="b"))
    model.add_reaction(gillespy2.Reaction("recovery", {"I": 1}, {"R": 1}, rate="g"))
    model.timespan(TIMES)
    solver = gillespy2.SSACSolver(model=model)
    seconds, runs = best_time(lambda: model.run(solver=solver, number_of_trajectories=1000, seed=1))
    return seconds, outcomes(np.array([run["R"] for run in runs]), np.array([run["I"] for run in runs]))


def igraph_graph() -> Outcome:
    if not shutil.which("Rscript"):
        raise ImportError("Rscript is not on the PATH")
    with tempfile.TemporaryDirectory() as folder:
        edges, script = Path(folder) / "edges.txt", Path(__file__).with_name("igraph_sir.R")
        np.savetxt(edges, list(workloads.contact_graph().edges), fmt="%d")
        command = ["Rscript", str(script), str(edges), "10000", "0.5", "1", "100", "5"]
        seconds, *rows = subprocess.check_output(command, encoding="utf-8").splitlines()
    return float(seconds), np.loadtxt(rows).T


def eon_graph() -> Outcome:
    import EoN

    graph, rng = workloads.contact_graph(), np.random.default_rng(1)
    seconds, runs = best_time(lambda: [EoN.fast_SIR(graph, 0.5, 1, rng=rng) for _ in range(100)], 1)
    return seconds, np.array([(R[-1], I.max()) for _, _, I, R in runs])


def numpy_loop(noise: str) -> Outcome:
    """10,000 steps, vectorised over 100 runs, keeping every row as sirlab does."""
    beta, gamma, N, dt = 0.5, 0.3, 10_000, 0.01
    recovery = -np.expm1(-gamma * dt)

    def run() -> np.ndarray:
        rng, rows = (
            np.random.default_rng(1),
            np.zeros((10_001, 3, 100), int if noise == "binomial" else float),
        )
        rows[0, 0], rows[0, 1] = N - 5, 5
        for k in range(10_000):
            S, I, R = rows[k]
            if noise == "binomial":
                infected, recovered = (
                    rng.binomial(S, -np.expm1(-beta * dt / N * I)),
                    rng.binomial(I, recovery),
                )
            else:
                a, b, z = beta * dt / N * S * I, gamma * dt * I, rng.standard_normal((2, 100))
                infected = np.minimum(np.maximum(a + np.sqrt(a) * z[0], -I), S)
                I = I + infected
                recovered = np.minimum(np.maximum(b + np.sqrt(b) * z[1], -R), I)
            rows[k + 1, 0] = S - infected
            rows[k + 1, 1] = (I + infected if noise == "binomial" else I) - recovered
            rows[k + 1, 2] = R + recovered
        return rows

    seconds, rows = best_time(run)
    return seconds, outcomes(rows[:, 2].T, rows[:, 1].T)


def epydemix_groups() -> Outcome:
    from epydemix import load_predefined_model
    from epydemix.population import Population

    (sizes, contacts), population = workloads.age_groups(), Population()
    population.add_population(sizes)
    population.add_contact_matrix(contacts)
    model = load_predefined_model("SEIR", transmission_rate=0.04, incubation_rate=0.3, recovery_rate=0.25)
    model.set_population(population)
    cases, nobody = 100 * (np.arange(16) == 0), np.zeros(16, int)
    start = {"Susceptible": sizes - cases, "Exposed": nobody, "Infected": cases, "Recovered": nobody}
    seconds, runs = best_time(
        lambda: model.run_simulations("2020-01-01", "2020-10-26", start, Nsim=100, rng=1), 1
    )
    counts = runs.get_stacked_compartments()
    return seconds, outcomes(counts["Recovered_total"], counts["Infected_total"])


def solve_ivp_ode(method: str) -> Outcome:
    from scipy.integrate import solve_ivp

    def slope(t: float, x: np.ndarray) -> list[float]:
        infection, recovery = 0.25 * x[0] * x[1] / 10_000, 0.1 * x[1]
        return [-infection, infection - recovery, recovery]

    options = {"method": method, "t_eval": TIMES, "rtol": 1e-10, "atol": 1e-10}
    seconds, found = best_time(lambda: solve_ivp(slope, (0, 200), [9990, 10, 0], **options))
    return seconds, outcomes(found.y[None, 2], found.y[None, 1])


PEERS = {
    "gillespie": {"rebop": rebop_gillespie, "GillesPy2, C++": gillespy2_gillespie},
    "graph": {"igraph": igraph_graph, "EoN": eon_graph},
    "chain": {"NumPy loop": partial(numpy_loop, "binomial")},
    "sde": {"NumPy loop": partial(numpy_loop, "normal")},
    "ode": {f"solve_ivp, {name}": partial(solve_ivp_ode, name) for name in ("RK45", "DOP853", "LSODA")},
    "groups": {"Epydemix": epydemix_groups},
}


def agree(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """The share of major outbreaks, and their mean size and peak, match within four standard errors."""
    if len(ours) == 1:
        return np.allclose(ours, theirs, rtol=1e-7)

    def samples(runs: np.ndarray) -> list[np.ndarray]:
        major = runs[:, 0] > 1000
        return [major, *runs[major].T]

    return all(
        abs(a.mean() - b.mean()) <= 4 * np.sqrt(a.var() / len(a) + b.var() / len(b))
        for a, b in zip(samples(ours), samples(theirs), strict=True)
    )


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:,.{int(seconds < 0.02)}f}"


def main(names: list[str]) -> int:
    print("| Work | Peer | Peer, ms | sirlab, ms | Ratio | One core, ms | Ratio | Same statistics |")
    print("|---" * 8 + "|")
    failures = 0
    for name in names or PEERS:
        work, best, same = getattr(workloads, name)(), defaultdict(lambda: math.inf), {}
        result = work()
        ours = np.array([(run["R"][-1], run["I"].max()) for run in getattr(result, "runs", [result])])
        for turn in range(ROUNDS):  # the sides take turns, so that a slow spell of the machine hits both
            for workers in (None, 1):
                best[workers] = min(best[workers], best_time(partial(work, workers))[0])
            for peer, measure in PEERS[name].items():
                if turn and (peer not in same or best[peer] > 10):
                    continue
                try:
                    seconds, theirs = measure()
                except ImportError as missing:
                    print(f"| {name} | {peer} | not run: {missing} |")
                    continue
                best[peer], same[peer] = min(best[peer], seconds), agree(ours, theirs)
        for peer in same:
            cells = [name, peer, _ms(best[peer])]
            for workers in (None, 1):
                cells += [_ms(best[workers]), f"{best[peer] / best[workers]:.1f}"]
            print(f"| {' | '.join(cells)} | {'yes' if same[peer] else 'NO'} |", flush=True)
            failures += not same[peer]
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
