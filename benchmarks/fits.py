"""Two hard fits, beside the same fits written with SciPy by hand. The data are made up.

python benchmarks/fits.py
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.special import expit, xlogy
from workloads import age_groups

import sirlab
from sirlab import Epidemic, Flow

DAYS, WEEKS = np.arange(61.0), np.arange(0.0, 141, 7)
Means = Callable[[np.ndarray], np.ndarray]


def smooth_change(values: np.ndarray) -> np.ndarray:
    early, late, lock, w, I0 = values

    def slope(t: float, x: np.ndarray) -> list[float]:
        infection = (late + (early - late) * expit((lock - t) / w)) * x[0] * x[1] / 6e7
        return [-infection, infection - 0.2 * x[1]]

    return -np.diff(solve_ivp(slope, (0, 60), [6e7 - I0, I0], "LSODA", DAYS, rtol=1e-11, atol=1e-9).y[0])


def by_age(values: np.ndarray) -> np.ndarray:
    (beta, gamma, I0), (sizes, contacts) = values, age_groups()

    def slope(t: float, x: np.ndarray) -> np.ndarray:
        S, I = x.reshape(2, -1)
        infection = beta * S * (contacts @ (I / sizes))
        return np.concatenate([-infection, infection - gamma * I])

    first_cases = I0 * np.eye(16)[0]
    start = np.concatenate([sizes - first_cases, first_cases])
    return -np.diff(solve_ivp(slope, (0, 140), start, "LSODA", WEEKS, rtol=1e-11, atol=1e-9).y[:16]).ravel()


def by_hand(means: Means, counts: np.ndarray, guess: list[float]) -> np.ndarray:
    """One climb from the guess, on Poisson deviance residuals. It has no search and no intervals."""

    def residuals(logs: np.ndarray) -> np.ndarray:
        m = np.maximum(means(np.exp(logs)), 1e-12)
        return np.sign(counts - m) * np.sqrt(2 * np.maximum(xlogy(counts, counts / m) - counts + m, 0))

    return np.exp(least_squares(residuals, np.log(guess), diff_step=1e-6).x)


def compare(name: str, means: Means, counts: np.ndarray, guess: list[float], fit: Callable) -> None:
    start = time.perf_counter()
    theirs, middle = by_hand(means, counts, guess), time.perf_counter()
    ours, end = fit(), time.perf_counter()
    gain = ours.log_likelihood - ours.log_likelihood_at(**dict(zip(ours.parameters, theirs, strict=True)))
    print(f"| {name} | {middle - start:.2f} | {end - middle:.2f} | {gain:.2f} |", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(1)
    print("| Fit | One climb by hand, s | `fit`, s | Gain in log-likelihood |\n|---|---|---|---|")

    cases = rng.poisson(smooth_change(np.array([0.45, 0.17, 20, 4, 300])))
    flows = [Flow("S", "I", "(late + (early - late)/(1 + exp((t - lock)/w)))*S*I/N"), Flow("I", "R", "0.2*I")]
    guess = {"early": 0.5, "late": 0.1, "lock": 25, "w": 2}
    country = Epidemic(flows, guess, {"S": 6e7 - 100, "I": 100, "R": 0})
    data, free = {"t": DAYS[1:], "cases": cases}, [*guess, "I0"]
    compare(
        "A smooth change of rate, 5 values",
        smooth_change,
        cases,
        [*guess.values(), 100],
        lambda: sirlab.fit(country, data, {"cases": ("S", "I")}, free, "poisson"),
    )

    counts, (sizes, contacts) = rng.poisson(by_age(np.array([0.04, 0.25, 160]))), age_groups()
    ages = sirlab.sir(0.05, 0.2, I0=320).stratify(dict(enumerate(sizes)), contacts)
    table = dict(zip(ages.groups, counts.reshape(16, -1), strict=True))
    observe = dict.fromkeys(table, ("S", "I"))
    compare(
        "16 age groups, 3 values",
        by_age,
        counts,
        [0.05, 0.2, 320],
        lambda: sirlab.fit(ages, table | {"t": WEEKS[1:]}, observe, ["beta", "gamma", "I0"], "poisson"),
    )


if __name__ == "__main__":
    main()
