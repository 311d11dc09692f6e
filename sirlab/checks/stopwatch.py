"""Stops code that never ends, with Python's trace hook alone: no signal, thread or process."""

import dis
import sys
from functools import cache
from time import perf_counter
from types import CodeType, FrameType
from typing import Any

# Functions, with their modules, that prepare a library for use. Their time is not the student's.
_PREPARING = {
    "_find_and_load": ("importlib._bootstrap", "_frozen_importlib"),
    "_compile": ("sirlab.engine.loop",),
    "_compile_for_args": ("numba.core.dispatcher",),
}


class Stopped(BaseException):
    """Raised in code that has used up its time."""


def is_students(frame: FrameType) -> bool:
    """Whether a frame runs the student's own code, as opposed to a library's."""
    return _is_students(frame.f_code.co_filename, str(frame.f_globals.get("__name__")))


@cache
def _is_students(filename: str, module: str) -> bool:
    package = module.partition(".")[0]
    installed = "site-packages" in filename or "dist-packages" in filename
    generated = filename.startswith(("<lambdifygenerated", "<frozen"))
    return not (installed or generated or package == "sirlab" or package in sys.stdlib_module_names)


@cache
def _spins(code: CodeType) -> bool:
    """Whether there is a jump to itself, as in `while True: pass`. Python 3.11 reports no line for it."""
    return any("JUMP" in step.opname and step.argval == step.offset for step in dis.get_instructions(code))


def slowness() -> float:
    """How many times slower than an ordinary laptop this computer is running just now (at least 1)."""
    start = perf_counter()
    for number in range(1_000_000):
        number *= 2
    return max(1.0, (perf_counter() - start) / 0.05)


class Stopwatch:
    """Inside `with Stopwatch(seconds)`, each line of the student's raises `Stopped` once time is up.

    The allowance grows with the computer's slowness. Importing and compiling do not count. No single line
    counts for more than half of it, so one long wait, such as a closed laptop lid, cannot use it up.
    """

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.allowance: float | None = None  # measured only if it comes to matter
        self.used = 0.0
        self.expired = False
        self.paused_at: float | None = None

    def __enter__(self) -> "Stopwatch":
        self.previous = sys.gettrace()
        self.last = perf_counter()
        sys.settrace(self.on_call)
        return self

    def __exit__(self, *error: object) -> None:
        sys.settrace(self.previous)

    def on_call(self, frame: FrameType, event: str, arg: Any) -> Any:
        if self.paused_at is not None:
            return None
        code, module = frame.f_code, frame.f_globals.get("__name__")
        if code.co_name in _PREPARING and module in _PREPARING[code.co_name]:
            self.paused_at, frame.f_trace_lines = perf_counter(), False
            return self.on_prepared
        if not _is_students(code.co_filename, str(module)):
            return None
        if _spins(code):
            frame.f_trace_opcodes = True
        return self.on_line

    def on_prepared(self, frame: FrameType, event: str, arg: Any) -> None:
        if event == "return" and self.paused_at is not None:
            self.last += perf_counter() - self.paused_at
            self.paused_at = None

    def on_line(self, frame: FrameType, event: str, arg: Any) -> None:
        due = self.expired or perf_counter() - self.last > 0.01
        if due and event in ("line", "opcode") and self.time_is_up():
            frame.f_trace = _Rearm(self, frame)
            raise Stopped

    def time_is_up(self) -> bool:
        self.used += min(perf_counter() - self.last, self.seconds / 2)
        if self.used > self.seconds:
            self.allowance = self.allowance or self.seconds * slowness()
            self.expired = self.used > self.allowance
        self.last = perf_counter()
        return self.expired


class _Rearm:
    """Switches tracing back on, so that a bare `except:` is itself interrupted and cannot resume the loop.

    When a trace function raises, Python switches tracing off and then drops `frame.f_trace`. Dropping this
    object runs `__del__`, before the student's handler has begun.
    """

    def __init__(self, stopwatch: Stopwatch, frame: FrameType) -> None:
        self.stopwatch, self.frame = stopwatch, frame

    def __call__(self, *event: object) -> None:
        pass

    def __del__(self) -> None:
        sys.settrace(self.stopwatch.on_call)
        self.frame.f_trace = self.stopwatch.on_line
