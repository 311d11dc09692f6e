"""Running a loop: as plain Python at first, and compiled by numba once that saves time.

Both ways run the same functions on the same random numbers, so a seed gives one result.
"""

from __future__ import annotations

import importlib.util
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from sirlab.engine import runner
from sirlab.engine.sampling import DrawnAhead, in_c

# Rough times, in seconds. They decide only when a loop is compiled, never what it gives.
STARTING_NUMBA = 1.0
COMPILING_A_LOOP = 0.5
COMPILING_A_CHARACTER = 2e-4


@cache
def can_compile() -> bool:
    try:
        return importlib.util.find_spec("numba") is not None and os.environ.get("NUMBA_DISABLE_JIT") != "1"
    except ImportError:
        return False


class Rule:
    """A model, as a loop sees it.

    `methods` are what the loop calls on it. `draws` names the Generator's method, if they use only one.
    A rule with no `methods` is the user's own, and always runs as plain Python.
    """

    def __init__(self, model: Any, methods: tuple[Any, ...] = (), draws: str | None = None) -> None:
        self.model, self.methods, self.draws = model, methods, draws
        self.stand_in: Any = None  # for numba

    @property
    def can_compile(self) -> bool:
        return bool(self.methods) and can_compile()


class Loop:
    """function(model, rng, runs, rows, ...), which moves each row of `runs` on, and fills in some `rows`.

    `printed` are the functions for rates that it calls. If it `follows` another loop, the two are timed and
    compiled together.
    """

    def __init__(self, function: Callable[..., Any], *printed: Any, follows: Loop | None = None) -> None:
        self.function, self.printed = function, list(dict.fromkeys(printed))
        self.text = "\n\n".join(each.text for each in self.printed)
        self.room = [0.0] * max(each.room for each in printed)  # to go after the parameters
        self.compiled: dict[Any, Callable[..., Any] | None] = {}  # for each rule. None if numba failed.
        self._seconds = 0.0  # spent in plain Python
        self._seconds_to_come = 0.0
        self._leader = follows or self
        self._compiler = threading.Lock()

    def run(
        self, rule: Rule, rng: np.random.Generator, runs: np.ndarray, rows: np.ndarray, *arguments: Any
    ) -> Any:
        if rule.can_compile and (rule.methods in self.compiled or self._leader._is_worth_compiling()):
            if rule.methods not in self.compiled:
                self._compile(rule, rng, runs, rows, *arguments)
            if compiled := self.compiled[rule.methods]:
                values = _for_numba(rule, rng, runs, rows, *arguments)
                start, result = time.perf_counter(), compiled(*values)
                runner.allow_threads(time.perf_counter() - start)
                return result

        start, live = time.perf_counter(), runs.tolist()
        written: dict[int, list[float]] = {}  # NumPy is slow to take rows one at a time
        draws = DrawnAhead(rng, rule.draws) if rule.draws else rng
        result = self.function(rule.model, draws, live, written, *map(_viewed, arguments))
        runs[:] = live
        numbers = np.fromiter(chain.from_iterable(written.values()), np.float64)
        rows[: len(written)] = numbers.reshape(-1, rows.shape[1])
        if isinstance(draws, DrawnAhead):
            draws.put_back()
        if rule.can_compile:
            seconds = time.perf_counter() - start
            self._leader._seconds += seconds
            self._leader._seconds_to_come = runner.seconds_to_come(seconds)
        return result

    def _is_worth_compiling(self) -> bool:
        """Whether plain Python has cost, or is about to cost, more than compiling would."""
        cost = COMPILING_A_LOOP + COMPILING_A_CHARACTER * len(self.text)
        if "numba" not in sys.modules:
            cost += STARTING_NUMBA
        return bool(self.compiled) or self._seconds + self._seconds_to_come >= cost

    def _compile(self, rule: Rule, *arguments: Any) -> None:
        """Compile on another thread: the stop button must end the wait, and not break off the compiler."""

        def work() -> None:
            with self._compiler:
                if rule.methods not in self.compiled:
                    self.compiled[rule.methods] = _compiled_for(self.function, rule, arguments)

        thread = threading.Thread(target=work)
        thread.start()
        runner.wait_for_compiler(thread)


def _viewed(argument: Any) -> Any:
    """A memoryview reads an array as Python's own numbers, which are several times as quick as NumPy's."""
    if type(argument) is np.ndarray:
        return argument.data if argument.ndim == 1 else argument
    if isinstance(argument, tuple):
        return tuple.__new__(type(argument), map(_viewed, argument))
    return argument


def _for_numba(rule: Rule, rng: np.random.Generator, *arguments: Any) -> list[Any]:
    from sirlab.engine.twins import stand_in

    rule.stand_in = rule.stand_in or stand_in(rule.model, rule.methods)
    arrays = [np.array(each, float) if type(each) is list else each for each in arguments]
    return [rule.stand_in(), in_c(rng), *map(_viewed, arrays)]


def _compiled_for(function: Any, rule: Rule, arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
    try:
        from sirlab.engine.twins import compiled

        return compiled(function, _for_numba(rule, *arguments))
    except Exception as error:
        warnings.warn(f"A loop runs as plain Python, since numba failed: {error}", RuntimeWarning, 1)
        return None
