"""Running the text of a loop: as plain Python at first, and compiled by numba once that saves time.

Both ways do the same arithmetic on the same random numbers, so a seed gives one result.
"""

import importlib.util
import linecache
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from sirlab.engine import arrays, runner
from sirlab.engine.sampling import GeneratorInC, samplers_in_c

# Rough times, in seconds. They decide only when a loop is compiled, never what it gives.
STARTING_NUMBA = 1.0
COMPILING_A_LOOP = 0.3
COMPILING_A_CHARACTER = 2e-4


@cache
def can_compile() -> bool:
    try:
        return importlib.util.find_spec("numba") is not None and os.environ.get("NUMBA_DISABLE_JIT") != "1"
    except ImportError:
        return False


class Loop:
    """The functions that a text defines. `loop.run("name", ...)` calls one of them.

    `tables` are arrays of constants, which the text reads by name.
    """

    def __init__(self, text: str, tables: dict[str, np.ndarray] | None = None) -> None:
        self.text, self.tables = text, tables or {}
        file = f"<loop {hash(text):x}>"
        linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file  # for tracebacks
        self.functions: dict[str, Any] = {"__name__": "sirlab_loop"}
        self.functions |= {name: table.tolist() for name, table in self.tables.items()}
        exec(compile(text, file, "exec"), self.functions)
        self.compiled: dict[str, Callable[..., Any] | None] = {}  # None if numba failed
        self._seconds = 0.0  # spent in plain Python
        self._seconds_to_come = 0.0
        self._compiler = threading.Lock()

    def run(self, name: str, *arguments: Any) -> Any:
        if name not in self.compiled and self._is_worth_compiling():
            self._compile(name, arguments)
        if compiled := self.compiled.get(name):
            runner.allow_threads()
            held = [GeneratorInC(each) if type(each) is np.random.Generator else each for each in arguments]
            return compiled(*[each.addresses if type(each) is GeneratorInC else each for each in held])
        start = time.perf_counter()
        result = self.functions[name](*map(_plain, arguments))
        seconds = time.perf_counter() - start
        self._seconds += seconds
        self._seconds_to_come = runner.seconds_to_come(seconds)
        return result

    def _is_worth_compiling(self) -> bool:
        """Whether plain Python has cost, or is about to cost, more than compiling would."""
        cost = COMPILING_A_LOOP + COMPILING_A_CHARACTER * len(self.text)
        if "numba" not in sys.modules:
            cost += STARTING_NUMBA
        return self._seconds + self._seconds_to_come >= cost and can_compile()

    def _compile(self, name: str, arguments: tuple[Any, ...]) -> None:
        """Compile on another thread: the stop button must end the wait, and not break off the compiler."""

        def work() -> None:
            with self._compiler:
                if name not in self.compiled:
                    self.compiled[name] = _compiled_for(self.functions[name], arguments, self.tables)

        thread = threading.Thread(target=work)
        thread.start()
        runner.wait_for_compiler(thread)


def _plain(argument: Any) -> Any:
    """A memoryview reads an array as Python's own numbers, which are several times as quick as NumPy's."""
    if type(argument) is np.ndarray and argument.ndim == 1:
        return (argument if argument.flags.aligned else argument.copy()).data  # Dask may hand over either
    return tuple(map(_plain, argument)) if type(argument) is tuple else argument


def _compiled_for(
    function: FunctionType, arguments: tuple[Any, ...], tables: dict[str, np.ndarray]
) -> Callable[..., Any] | None:
    try:
        import numba

        examples = [(0, 0) if type(each) is np.random.Generator else each for each in arguments]
        compiled = _jitted(function, tables, inner=False)
        compiled.compile(tuple(map(numba.typeof, examples)))
        return compiled
    except Exception as error:
        warnings.warn(f"A loop runs as plain Python, since numba failed: {error}", RuntimeWarning, 1)
        return None


_twins: dict[tuple[FunctionType, bool], Any] = {}


def _jitted(function: FunctionType, tables: dict[str, np.ndarray], inner: bool = True) -> Any:
    """A twin of a function under numba.njit, which calls the `inner` twins of other functions."""
    import numba

    if (function, inner) not in _twins:
        names = dict(function.__globals__)
        for name in function.__code__.co_names:
            found = _once_compiled().get(name, tables.get(name, names.get(name)))
            if found is not None and found is not function:  # our sqrt calls math.sqrt
                names[name] = _jitted(found, tables) if isinstance(found, FunctionType) else found
        twin = FunctionType(function.__code__, names, closure=function.__closure__)
        # A loop with tables calls a function for every rate, so it gains from having no calls.
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": bool(tables)}
        # Wrappers take time to compile. Python calls only the outer twin, and C calls none.
        options |= {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True}
        _twins[function, inner] = numba.njit(**options)(twin)
    return _twins[function, inner]


@cache
def _once_compiled() -> dict[str, Any]:
    """The names that mean something else in compiled code."""
    return samplers_in_c() | arrays.ONCE_COMPILED
