"""An epidemic as matrices, if infection is proportional to the infected and they move at fixed rates:

dx/dt = entry @ (S * (contact @ x)) - V @ x         x: the infected compartments
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from sirlab.algebra.equilibria import tallies
from sirlab.epidemic import Epidemic
from sirlab.epidemic.doubts import require_infected
from sirlab.exact.reading import (
    NotCovered,
    Route,
    constant_rates,
    described,
    hazards,
    slopes,
)

NEVER = 1e-150  # stands for the rate of leaving a compartment that has no exit


@dataclass(frozen=True)
class MassAction:
    """There is a row of `contact` and a column of `entry` for each route of infection."""

    sources: list[str]  # where each route starts
    entry: np.ndarray  # [infected compartment, route]: 1 where the route ends
    contact: np.ndarray  # [route, infected compartment]: the force of infection from one case
    V: np.ndarray  # rates of leaving on the diagonal, less the moves among infected compartments
    first_cases: np.ndarray

    @classmethod
    def of(cls, epidemic: Epidemic, hazard_of: Mapping[Route, sp.Expr]) -> "MassAction":
        require_infected(epidemic, "Exact theory")
        infected = epidemic.infected
        identity = np.eye(len(infected))
        V, sources, entry, contact = np.zeros_like(identity), [], [], []
        for (source, target), hazard in hazard_of.items():
            if source in infected:
                if not (hazard.is_number and hazard >= 0):
                    raise NotCovered(
                        f"{described(epidemic, (source, target))} is not a constant times {source}"
                    )
                V[infected.index(source), infected.index(source)] += float(hazard)
                if target in infected:
                    V[infected.index(target), infected.index(source)] -= float(hazard)
            elif target in infected:
                if (row := slopes(hazard, infected)) is None:
                    raise NotCovered(
                        f"{described(epidemic, (source, target))} is not in proportion to "
                        f"{f'{source} and to ' if source else ''}the number infected"
                    )
                sources.append(source)
                entry.append(identity[infected.index(target)])
                contact.append(row)
        V += np.diag(np.where(V.diagonal() == 0, NEVER, 0))
        has_exit = V.sum(axis=0) > 1e-14 * V.diagonal()
        if not reached(V.T != 0, has_exit).all():
            raise NotCovered(f"some people cycle through {', '.join(infected)} for ever")
        if float(np.max(contact, initial=0)) * max(epidemic.population, 1) > 1e290 * float(
            V.diagonal().min()
        ):
            raise NotCovered("infection is so much faster than recovery that R0 would overflow")
        shape = (len(sources), len(infected))
        first_cases = np.array([epidemic.initial[name] for name in infected], dtype=float)
        return cls(sources, np.reshape(entry, shape).T, np.reshape(contact, shape), V, first_cases)

    @classmethod
    def one_pass(cls, epidemic: Epidemic) -> "MassAction":
        """The same, where infection is the only thing that changes the number of susceptibles."""
        counting = {(None, name) for name in tallies(epidemic.system)}
        rates = {route: rate for route, rate in constant_rates(epidemic).items() if route not in counting}
        infections = [
            route for route in rates if route[1] in epidemic.infected and route[0] not in epidemic.infected
        ]
        susceptible = {source for source, _ in infections}
        for source, target in rates:
            if source is None:
                raise NotCovered(f"people are born, or arrive, into {target}")
            if target in susceptible:
                raise NotCovered(f"people move from {source} to {target}, where they can be infected (again)")
            if source in susceptible and target not in epidemic.infected:
                raise NotCovered(f"people leave {source} without being infected")
        return cls.of(epidemic, hazards(epidemic, rates))

    @property
    def time_spent(self) -> np.ndarray:
        """[i, j]: the mean time that a case now in j will spend in i."""
        leaving = self.V.diagonal()
        visits = np.linalg.inv(self.V / leaving)
        leads_to = np.column_stack(
            [reached(self.V != 0, start) for start in np.eye(len(leaving), dtype=bool)]
        )
        return np.where(leads_to, visits, 0) / leaving[:, None]  # rounding must not open a path


def reached(links: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The mask of all that can be reached from the mask `start`, where links[i, j] leads from j to i."""
    for _ in start:
        start = start | (links @ start)
    return start


def largest_fixed_point(
    function: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], above: np.ndarray
) -> np.ndarray:
    """Solve x = f(x), given (f, its Jacobian). For a rising, concave f, Newton's steps fall to the root."""
    x = above
    for _ in range(200):
        value, jacobian = function(x)
        try:
            step = np.linalg.solve(np.eye(len(x)) - jacobian, x - value)
        except np.linalg.LinAlgError:  # a double root, reached to within rounding
            break
        if (np.abs(step) <= 1e-15 * x).all():
            break
        x = np.clip(x - step, 0, above)
    return x
