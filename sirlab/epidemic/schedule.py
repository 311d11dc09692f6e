"""A parameter that changes at set times."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass

from sirlab.validation import number, shown


@dataclass(frozen=True, init=False)
class Schedule:
    """`Schedule({0: 0.3, 30: 0.1})` is 0.3 before t = 30, and 0.1 from t = 30 on."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, changes: Mapping[float, float]) -> None:
        if not hasattr(changes, "items"):
            raise ValueError(
                f"A Schedule takes times and values, as in {{0: 0.3, 30: 0.1}}, not {shown(changes)}."
            )
        pairs = sorted(
            (
                number("A time in a Schedule", time, minimum=0),
                number(f"A Schedule's value at t = {time}", value),
            )
            for time, value in changes.items()
        )
        if not pairs or pairs[0][0] != 0:
            raise ValueError(f"The Schedule {shown(changes)} has no value at the start. Add one for time 0.")
        object.__setattr__(self, "times", tuple(time for time, _ in pairs))
        object.__setattr__(self, "values", tuple(value for _, value in pairs))

    def at(self, t: float) -> float:
        """The value in force at time `t`."""
        return self.values[bisect_right(self.times, number("t", t, minimum=0)) - 1]

    def __repr__(self) -> str:
        pairs = (f"{time:.12g}: {value:.12g}" for time, value in zip(self.times, self.values, strict=True))
        return f"Schedule({{{', '.join(pairs)}}})"
