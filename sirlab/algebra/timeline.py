"""Time, cut into segments within which no rate jumps.

A rate jumps where a Schedule changes, where a test such as `t < 30` flips, and where `floor(t/7)` or `t % 7`
steps. Each such test or step is replaced by a switch: one more parameter, which is constant in a segment.
"""

import math
import threading
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from sirlab import limits
from sirlab.algebra.codegen import Formulas, as_function
from sirlab.algebra.notation import as_text, t
from sirlab.algebra.rate_text import Mod

ROUNDING = 1e-12  # two jumps this close, relatively, are one


class Segment(NamedTuple):
    start: float
    end: float
    values: np.ndarray  # the parameters, then the switches


def value_at(parameter: Any, time: float) -> float:
    """A parameter is a number or a Schedule."""
    return parameter.at(time) if hasattr(parameter, "times") else parameter


def values_of(parameter: Any) -> tuple[float, ...]:
    return parameter.values if hasattr(parameter, "times") else (parameter,)


def change_times(parameters: Iterable[Any]) -> list[float]:
    """0, and each time at which a schedule changes."""
    return sorted({0.0}.union(*(getattr(each, "times", ()) for each in parameters)))


class Switches:
    """The switches of some rates. Only a test or a step that is linear in t has jumps at known times."""

    def __init__(self, rates: Sequence[sp.Expr], constants: Sequence[sp.Symbol]) -> None:
        self.symbols = list(constants)
        self.repeat = False  # whether they go on jumping for ever
        self._meanings: dict[sp.Symbol, sp.Expr] = {}
        self._jumps: list[sp.Expr] = []
        for rate in rates:
            self.put_into(rate)

    def put_into(self, node: sp.Basic, is_argument: bool = False) -> sp.Basic:
        """The same formula in terms of switches. `is_argument` is true within a test or a step."""
        if node == t or not node.has(t):
            return node
        can_jump = node.is_Relational or isinstance(node, sp.floor | Mod)
        parts = [self.put_into(part, is_argument or can_jump) for part in node.args]
        if node.is_Relational and self._is_linear(gap := parts[0] - parts[1]):
            if isinstance(node, sp.Eq) and node.has(Mod):
                raise ValueError(
                    f"The test {as_text(node)} holds only for an instant, so nobody would move. "
                    "Give the pulse a length, as in t % 10 < 1."
                )
            return self._switch(node, sp.Piecewise((1, node.func(*parts)), (0, True)), gap) > 0
        if isinstance(node, sp.floor) and self._is_linear(parts[0]):
            return self._step(node, parts[0])
        if isinstance(node, Mod) and not parts[1].has(t) and self._is_linear(turns := parts[0] / parts[1]):
            whole = self._step(sp.floor(node.args[0] / node.args[1], evaluate=False), turns)
            # Rounding must not make a remainder negative, since a rate may be in proportion to it.
            return parts[0] - parts[1] * whole if is_argument else parts[1] * sp.Max(0, turns - whole)
        return node.func(*parts)

    def _is_linear(self, part: sp.Expr) -> bool:
        if not (part.free_symbols <= {t, *self.symbols} and part.is_polynomial(t)):
            return False
        return part.diff(t) != 0 and not part.diff(t).has(t)

    def _step(self, node: sp.Expr, inside: sp.Expr) -> sp.Symbol:
        self.repeat, whole = True, sp.Symbol(str(node))
        return self._switch(node, sp.floor(inside), inside - whole, inside - whole - 1)

    def _switch(self, node: sp.Basic, meaning: sp.Expr, *zero_at_a_jump: sp.Expr) -> sp.Symbol:
        symbol = sp.Symbol(str(node))
        if symbol not in self._meanings:
            self.symbols.append(symbol)
            self._meanings[symbol] = meaning
            self._jumps += [-gap.subs(t, 0) / gap.diff(t) for gap in zero_at_a_jump]
        return symbol

    @cached_property
    def _functions(self) -> list[Any]:
        """One for the times of the jumps, then one for each switch."""
        groups = [self._jumps, *([meaning] for meaning in self._meanings.values())]
        return [as_function(Formulas(tuple(group), (), tuple(self.symbols))) for group in groups]

    def values(self, constants: list[float], time: float) -> list[float]:
        """The constants, then each switch. A switch may depend on those before it."""
        values = list(constants)
        for function in self._functions[1:]:
            values += function((), values, time)
        return values

    def next_jump(self, constants: list[float], time: float) -> float:
        just_after = self.values(constants, time + 10 * ROUNDING * max(time, 1))
        jumps = self._functions[0]((), just_after, time)
        return min((jump for jump in jumps if jump > time * (1 + ROUNDING)), default=math.inf)


class Timeline:
    """The segments for one set of parameters. Each is worked out when it is first needed."""

    def __init__(self, switches: Switches, parameters: list[Any]) -> None:
        self._switches, self._parameters = switches, parameters
        self._changes = [*change_times(parameters)[1:], math.inf]
        self._known = [self._segment_from(0.0)]
        self._growing = threading.Lock()

    def segments(self, t_end: float, time: float = 0.0) -> Iterator[Segment]:
        """Each segment, cut to the stretch from `time` to `t_end`."""
        if t_end < math.inf:
            self.segment_at(t_end)  # refuse too many before the run, not during it
        while time < t_end:
            _, end, values = self.segment_at(time)
            yield Segment(time, min(end, t_end), values)
            time = end

    def segment_at(self, time: float) -> Segment:
        while (reached := self._known[-1].end) <= time:
            limits.check_jumps(len(self._known) - len(self._changes), reached)
            with self._growing:
                if self._known[-1].end == reached:  # or another thread was first
                    self._known.append(self._segment_from(reached))
        return self._known[bisect_right(self._known, time, key=lambda segment: segment.start) - 1]

    def _segment_from(self, start: float) -> Segment:
        constants = [float(value_at(each, start)) for each in self._parameters]
        end = min(
            self._changes[bisect_right(self._changes, start)], self._switches.next_jump(constants, start)
        )
        middle = (start + min(end, 2 * start + 1)) / 2
        return Segment(start, end, np.array(self._switches.values(constants, middle), dtype=float))
