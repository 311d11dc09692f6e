"""The exact likelihood of household outbreaks: each is one draw of a Reed-Frost final size."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import xlogy

from sirlab.exact import final_size_distribution
from sirlab.fitting.likelihood import Likelihood
from sirlab.fitting.result import Comparison, Fit
from sirlab.fitting.table import as_table, column_of
from sirlab.fitting.unknowns import Unknowns
from sirlab.models.binomial_chain import BinomialChainModel

COLUMNS = ["first_cases", "susceptibles", "further_cases"]
MAX_PEOPLE = 500


def fit_households(data: pd.DataFrame | Mapping[str, Any]) -> Fit:
    """Estimate Reed-Frost's p, the probability that one case infects one housemate, from final sizes.

    `data` is like `datasets.common_cold()`: `first_cases`, `susceptibles`, `further_cases`, and how many
    `households` were like that. Without the last column, each row is one household.
    """
    table = as_table(data)
    table = table if "households" in table else table.assign(households=1)
    advice = "Count whole people and households."
    table = pd.DataFrame({name: column_of(table, name, whole=advice) for name in [*COLUMNS, "households"]})
    if (table[COLUMNS] > MAX_PEOPLE).any(axis=None):
        raise ValueError(
            f"A household may have up to {MAX_PEOPLE} first cases and susceptibles. Check the columns."
        )
    table = table.astype(dict.fromkeys(COLUMNS, np.intp)).query("households > 0")
    for row in table.query("first_cases < 1 or further_cases > susceptibles").itertuples():
        raise ValueError(
            f"A row has {row.first_cases} first cases, {row.susceptibles} susceptibles and "
            f"{row.further_cases} further cases. An outbreak needs a first case, and cannot infect more than "
            "its susceptibles."
        )
    if not table["susceptibles"].any():
        raise ValueError("No household has anyone susceptible, so the data say nothing about p.")
    households = Households(table.query("susceptibles > 0"))
    result = HouseholdFit(households, households.local_maximum(households.unknowns.guess))
    result._warn()
    return result


class Households(Likelihood):
    def __init__(self, table: pd.DataFrame) -> None:
        # For each kind of household, (first cases, susceptibles): how many had 0, 1, ... further cases.
        self.kinds: dict[Any, np.ndarray] = {
            kind: np.bincount(rows["further_cases"], rows["households"], minlength=kind[1] + 1)
            for kind, rows in table.groupby(COLUMNS[:2])
        }
        first_cases, susceptibles = max(self.kinds, key=lambda kind: self.kinds[kind].sum())
        commonest = BinomialChainModel.reed_frost(0.5 / susceptibles, susceptibles, first_cases).epidemic
        self.unknowns = Unknowns(commonest, "p", proportions=["p"])
        self.observed = np.concatenate(list(self.kinds.values()))

    def probabilities(self, point: np.ndarray) -> np.ndarray:
        p = self.unknowns.named(point)["p"]
        models = [(first, BinomialChainModel.reed_frost(p, well, first)) for first, well in self.kinds]
        return np.concatenate([final_size_distribution(model)[first:] for first, model in models])

    def of(self, point: np.ndarray) -> float:
        return float(xlogy(self.observed, self.probabilities(point)).sum())

    def local_maximum(self, start: np.ndarray) -> np.ndarray:
        found = minimize_scalar(
            lambda p: min(-self.of(self.unknowns.point(np.array([p]))), 1e300),
            bounds=(0, 1),
            options={"xatol": 1e-10},
        )
        return max(self.unknowns.point(np.array([[0], [1], [found.x]])), key=self.of)


class HouseholdFit(Fit):
    _likelihood: Households

    def __init__(self, households: Households, best: np.ndarray) -> None:
        self._title, self._likelihood = "Reed-Frost fit", households
        self._settle(best)

    def _compare(self) -> Comparison:
        households = self._likelihood
        rows = [
            (f"{first} ill, {susceptibles} well", further, count, counts.sum())
            for (first, susceptibles), counts in households.kinds.items()
            for further, count in enumerate(counts)
        ]
        table = pd.DataFrame(rows, columns=["column", "further_cases", "observed", "expected"])
        probabilities = households.probabilities(self._best)
        table["expected"] *= probabilities
        variance = np.maximum(table["expected"].to_numpy() * (1 - probabilities), math.ulp(0))
        return Comparison(table, variance)
