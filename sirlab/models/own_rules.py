"""Between a loop and a rule that a user wrote: hand over plain values, and check the answer."""

from __future__ import annotations

from collections.abc import Sequence
from math import isfinite
from operator import index
from typing import Any

import numpy as np

from sirlab.validation import shown


class Checked:
    def __init__(self, model: Any) -> None:
        self.model, self.flows = model, model.epidemic.flows
        for name in model._method_names():
            if not hasattr(self, name):
                setattr(self, name, getattr(model, name))

    def error(self, method: str, answer: Any, problem: str) -> ValueError:
        return ValueError(f"{type(self.model).__name__}.{method} returned {shown(answer)}, but {problem}.")


class CheckedMoves(Checked):
    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.size, self.rule, self.whole_people = len(model.exits), model.moves, model.whole_people
        # The loop cuts each move to the people who are there. That alone is not fair to competing exits,
        # and it would let a whole person move twice in one step.
        entered = {*model.epidemic.system.target.tolist()} if self.whole_people else ()
        self.watched = [(X, exits) for X, exits in enumerate(model.exits) if len(exits) > (X not in entered)]

    def moves(self, row: list[float], rates: Sequence[float], dt: float, rng: np.random.Generator) -> Any:
        counts = row[: self.size]
        answer = self.rule(tuple(map(int, counts) if self.whole_people else counts), tuple(rates), dt, rng)
        try:
            moved = [] if isinstance(answer, dict) else [*map(float, answer)]
        except (TypeError, ValueError):
            moved = []
        if len(moved) != len(rates) or not isfinite(sum(moved)):
            flows = shown(list(map(str, self.flows)))
            raise self.error("moves", answer, f"it must return a finite number for each flow: {flows}")
        if self.whole_people:
            for people in moved:
                if people < 0 or people % 1:
                    problem = "whole_people is True, so each must be a whole number, 0 or more"
                    raise self.error("moves", answer, problem)

        for compartment, exits in self.watched:
            leaving = 0.0
            for flow in exits:
                leaving += moved[flow]
            if leaving > counts[compartment]:
                self._share_out(counts[compartment], exits, moved, rng)
        return moved

    def _share_out(self, people: float, exits: list[int], moved: list[float], rng: Any) -> None:
        """Too many want to leave. Everyone does, by the exits in proportion to those numbers."""
        wanted = np.maximum([moved[flow] for flow in exits], 0)
        shares = wanted / wanted.sum()
        taken = rng.multinomial(int(people), shares) if self.whole_people else people * shares
        for flow, count in zip(exits, taken.tolist(), strict=True):
            moved[flow] = min(moved[flow], 0) + count


class CheckedEvents(Checked):
    def next_event(self, rates: Sequence[float], rng: np.random.Generator) -> tuple[float, int]:
        answer = self.model.next_event(tuple(rates), rng)
        try:
            wait, flow = answer
            wait, flow = float(wait), index(flow)
        except (TypeError, ValueError):
            problem = "it must return the wait and the number of a flow, such as (0.3, 1)"
            raise self.error("next_event", answer, problem) from None
        if not (wait >= 0 and 0 <= flow < len(rates) and (rates[flow] > 0 or not isfinite(wait))):
            problem = (
                f"the wait must be 0 or more, and the flow one with a rate above 0 in {shown(tuple(rates))}"
            )
            raise self.error("next_event", answer, f"{problem}, counted from 0")
        return wait, flow
