"""Runs a student's function, and turns whatever goes wrong into feedback."""

import copy
import inspect
import io
import linecache
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any

import numpy as np

from sirlab.checks.reading import Names, Reader
from sirlab.checks.stopwatch import Stopped, Stopwatch, is_students
from sirlab.checks.verdict import NOT_ATTEMPTED, Refusal, Unreadable, brief

_NUMBERS = {bool, int, float, np.bool_, np.int64, np.float64}


def describe(inputs: Mapping[str, Any]) -> str:
    shown = [f"{name}={brief(value)}" for name, value in inputs.items() if name != "rng"]
    return f"Input: {', '.join(shown) or 'none'}"


def run(
    function: Any,
    inputs: Mapping[str, Any],
    seconds: float,
    observe: Callable[[Any], Any] | None = None,
    times: int = 1,
    *,
    rng: np.random.Generator | None = None,
    names: Names = (),
) -> list[Any]:
    """The results of calling `function` so many times, each on fresh inputs and with `seconds` to finish."""
    shared = {} if rng is None else {"rng": rng}  # not copied: it has to move on from call to call
    call = _caller(function, list({**inputs, **shared}))
    reader, printed, results = Reader(names), _Sink(), []
    changeable = [name for name, value in inputs.items() if type(value) not in _NUMBERS]
    with redirect_stdout(printed), redirect_stderr(_Sink()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(times):
            fresh = {name: copy.deepcopy(inputs[name]) for name in changeable}
            result = _guarded(call, {**inputs, **fresh, **shared}, inputs, seconds)
            if result is ...:
                raise Refusal("Your function still returns `...`.", status=NOT_ATTEMPTED)
            if result is None:
                advice = " Printing a value does not return it." if printed.used else ""
                message = f"Your function gave `None`. It must reach a `return` with its result.{advice}"
                raise Unreadable(message, describe(inputs))
            result = reader.in_order(result)
            results.append(result if observe is None else _observed(observe, result, inputs, seconds))
    return results


def _observed(observe: Callable[[Any], Any], result: Any, inputs: Mapping, seconds: float) -> Any:
    """Plain numbers bring none of the student's code with them, so looking at them needs no stopwatch."""
    if _NUMBERS.issuperset(map(type, result if type(result) is tuple else [result])):
        with suppress(Exception):  # the guarded call will explain it
            return observe(result)
    return _guarded(observe, result, inputs, seconds, observing=True)


def _caller(function: Any, names: list[str]) -> Callable[[dict[str, Any]], Any]:
    """Pass the inputs by name if the function uses these names, and in order if it has its own."""
    if not callable(function):
        message = "This question needs the function itself: give its name, with no brackets after it."
        raise Unreadable(message, f"You gave {brief(function)}")
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions may not tell
        return lambda inputs: function(*inputs.values())
    if _accepts(signature, **dict.fromkeys(names)):
        return lambda inputs: function(**inputs)
    if _accepts(signature, *names):
        return lambda inputs: function(*inputs.values())
    raise Unreadable(f"Your function should take `({', '.join(names)})`.", f"It takes {signature}")


def _accepts(signature: inspect.Signature, /, *args: Any, **kwargs: Any) -> bool:
    try:
        signature.bind(*args, **kwargs)
    except TypeError:
        return False
    return True


def _guarded(call: Callable, argument: Any, inputs: Mapping, seconds: float, observing: bool = False) -> Any:
    """`call(argument)`, or a Refusal that says why it failed. `observing` is for reading a result."""
    [(result, error)] = _attempt(call, argument, seconds)
    if error is None:
        return result
    if isinstance(error, Stopped):
        while isinstance(error.__context__, Stopped):  # the first stop was in the loop, the rest in handlers
            error = error.__context__
        message = (
            f"Your code was stopped after more than {seconds:g} seconds. It is too slow, or it never ends."
        )
        raise Refusal(message, describe(inputs) + _students_line(error))
    if type(error) is NotImplementedError and not error.args:
        message = "Put your code in place of `raise NotImplementedError`, then run both cells."
        raise Refusal(message, status=NOT_ATTEMPTED)
    # Looking at a result may call the student's methods. Any other error there means an unexpected result.
    line = _students_line(error, notebook_only=observing)
    if observing and not line:
        message = "Your function's result is not in the form that was asked for."
        reason = f"\n{str(error)[:500]}" if isinstance(error, ValueError) else ""
        raise Unreadable(message, f"{describe(inputs)}\nYour result: {brief(argument)}{reason}")
    problem = f"{type(error).__name__}: {str(error)[:500]}"
    raise Refusal("Your code raised an error.", f"{describe(inputs)}{line}\n{problem}")


def _attempt(call: Callable, argument: Any, seconds: float) -> Iterator[tuple[Any, BaseException | None]]:
    """Yields one pair: the result and None, or None and the error.

    Stopping the student's `except` block midway can leave Python thinking that it is still handling an
    error. A generator keeps that state to itself, where a function would pass it on to its caller.
    """
    result = error = None
    try:
        with Stopwatch(seconds):
            result = call(argument)
    except (Exception, SystemExit, Stopped) as caught:
        error = caught
    yield result, error


def _students_line(error: BaseException, notebook_only: bool = False) -> str:
    """The innermost line of the student's own that the error passed through."""
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_globals.get("__name__") == "__main__" if notebook_only else is_students(frame):
            line = linecache.getline(frame.f_code.co_filename, number or 0).strip()
            return f"\nIn {frame.f_code.co_name}, line {number}" + (f": {line}" if line else "")
    return ""


class _Sink(io.TextIOBase):
    """Swallows output: a `print` in a simulator would otherwise appear thousands of times."""

    used = False

    def write(self, text: str) -> int:
        self.used = True
        return len(text)
