"""Questions whose answer is an Epidemic, built from a story."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirlab.checks.number import THREE_FIGURES
from sirlab.checks.question import Question
from sirlab.checks.verdict import ALMOST, WRONG, Refusal, Verdict, brief
from sirlab.epidemic import Epidemic, Schedule

Route = tuple[str, str]
_OUTSIDE = "(outside)"


@dataclass
class Story(Question):
    """An epidemic with the same compartments, start and rates as `answer`.

    Rates are compared as numbers, over many states and times. So parameters may have any names, and flows
    may come in any order, or be split or merged. The story must say what to call the compartments.
    """

    _: KW_ONLY
    rtol: float = THREE_FIGURES

    def _read(self, answer: Any) -> Epidemic:
        if not isinstance(answer, Epidemic):
            raise Refusal("This question needs an `Epidemic(...)`.", f"You gave: {type(answer).__name__}")
        return answer

    def _fault(self, got: Epidemic) -> Verdict | None:
        return self._difference(got, self.answer)

    def _same(self, got: Epidemic, other: Epidemic) -> bool:
        return self._difference(got, other) is None

    def _difference(self, got: Epidemic, story: Epidemic) -> Verdict | None:
        if set(got.compartments) != set(story.compartments):
            message = f"The story's compartments are {', '.join(story.compartments)}."
            return Verdict(WRONG, message, f"Yours are {', '.join(got.compartments)}")
        states, times = _states(story), _times(got, story)
        theirs, ours = _route_rates(got, states, times), _route_rates(story, states, times)
        if extra := [route for route in theirs if route not in ours]:
            return Verdict(WRONG, "One of your flows is not in the story.", " -> ".join(extra[0]))
        if missing := [route for route in ours if route not in theirs]:
            source = missing[0][0]
            what = "people to arrive" if source == _OUTSIDE else f"people to leave {source}"
            return Verdict(WRONG, f"A flow is missing. Read the story again for a way for {what}.")
        for route in ours:
            agree = np.isclose(theirs[route], ours[route], self.rtol, 1e-12, equal_nan=True).all(axis=1)
            if not agree.all():
                when = f" at t = {times[np.argmin(agree)]:.4g}" if agree.any() else ""
                message = f"The arrows are right, but this rate is not the story's{when}. Check its units."
                return Verdict(WRONG, message, " -> ".join(route))
        for name, count in story.initial.items():
            if not np.isclose(got.initial[name], count, rtol=0, atol=1e-6 * min(1, story.population)):
                message = "The flows are right. Look again at who is where at the start."
                return Verdict(ALMOST, message, f"You start with {name} = {brief(got.initial[name])}")
        return None


def _states(story: Epidemic) -> dict[str, NDArray[np.float64]]:
    """Scattered ways to share out the people; their total varies only if the story lets it."""
    rng = np.random.default_rng(0)
    totals = story.population * (np.ones(40) if story.closed else rng.uniform(0.5, 2, 40))
    shares = rng.dirichlet(np.full(len(story.compartments), 0.5), len(totals))
    return dict(zip(story.compartments, shares.T * totals, strict=True))


def _times(*epidemics: Epidemic) -> list[float]:
    """The start, a spread of times up to ten years, and one in every stretch of each schedule."""
    schedules = [p for epidemic in epidemics for p in epidemic.parameters.values() if isinstance(p, Schedule)]
    changes = np.unique([0, *(time for schedule in schedules for time in schedule.times)])
    between = (changes + np.append(changes[1:], changes[-1] + 1)) / 2
    return sorted([0.0, *between, *(np.arange(200) + 0.37), *np.geomspace(0.01, 3650, 30)])


def _route_rates(epidemic: Epidemic, states: dict, times: list[float]) -> dict[Route, NDArray[np.float64]]:
    """The total rate along each route that anyone takes, with shape (times, states)."""
    rates = np.array([epidemic.rates(states, t) for t in times])
    totals: dict[Route, Any] = {}
    for index, flow in enumerate(epidemic.flows):
        route = flow.source or _OUTSIDE, flow.target or _OUTSIDE
        totals[route] = totals.get(route, 0) + rates[:, index]
    return {route: rate for route, rate in totals.items() if rate.any()}
