"""Many runs from one seed: a random stream for each, threads or an executor, and a progress bar."""

from __future__ import annotations

import itertools
import numbers
import pickle
import secrets
import threading
import time
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import CancelledError, Executor
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from sirlab import limits
from sirlab.bars import Progress
from sirlab.results.trajectory import Seed, Trajectory, columns_of
from sirlab.validation import shown, whole

Task = Callable[[np.random.Generator], Any]

_WORTH_A_THREAD = 120e-6  # seconds a run in compiled code. Shorter runs are mostly Python.
_ENOUGH_TO_FORECAST = 0.03  # seconds
_BATCH_SECONDS = 0.25  # the stop button cannot reach another process, so it reports back this often

_current_job: ContextVar[_Job | None] = ContextVar("current_job", default=None)


def checked_seed(seed: Any) -> Seed:
    """A whole number, or a pair (seed, run) for one run of an ensemble. None draws a fresh number."""
    if seed is None:
        return secrets.randbits(53)  # small enough to survive a float
    if isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**53))
    parts = seed if isinstance(seed, tuple) and len(seed) == 2 else (seed,)
    if not all(isinstance(part, numbers.Integral) and int(part) >= 0 for part in parts):
        raise ValueError(f"seed must be a whole number from 0 up, such as 1, not {shown(seed)}.")
    return (int(parts[0]), int(parts[1])) if len(parts) == 2 else int(seed)


def seed_of_run(seed: Seed, index: int) -> tuple[int, int]:
    root, first = seed if isinstance(seed, tuple) else (seed, 0)
    return root, first + index


def generator_of(seed: Seed, index: int = 0) -> np.random.Generator:
    """Run k draws from child k of the seed, whichever thread or machine makes it."""
    root, run = seed_of_run(seed, index)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(root, spawn_key=(run,))))


def checkpoint(work: float = 0) -> None:
    """Long runs call this between blocks of `work` steps or events. Every thread ends when one is stopped."""
    job = _current_job.get()
    if job is not None:
        if job.stop.is_set():
            raise CancelledError
        job.work += work
        limits.check_work(job.work / job.started, len(job.results))


def allow_threads(seconds: float) -> None:
    """A compiled loop has just let go of Python's lock for so long. Further threads may be of use."""
    if (job := _current_job.get()) is not None and job.workers != 1:
        job.free_seconds += seconds
        if job.free_seconds > _WORTH_A_THREAD * (job.started + 5):
            job.call_for_help()


def seconds_to_come(seconds: float) -> float:
    """A loop has just taken `seconds`. Returns a forecast of its time in the rest of the ensemble."""
    if (job := _current_job.get()) is None:
        return 0.0
    job.loop_seconds += seconds
    if job.loop_seconds < _ENOUGH_TO_FORECAST:
        return 0.0
    return job.loop_seconds / job.started * (len(job.results) - job.started)


def wait_for_compiler(thread: threading.Thread) -> None:
    """The wait happens once, so it is no reason to show a progress bar."""
    while thread.is_alive():  # short waits, since Windows cannot interrupt a long one
        thread.join(0.1)
    if (job := _current_job.get()) is not None:
        job.progress.started = None


def run_all(
    task: Task, runs: int, seed: Seed, workers: int | None, executor: Executor | None, threaded: bool
) -> list[Any]:
    """`task(rng)` for each run, in order. Only a `threaded` task is shared between workers."""
    workers = None if workers is None else whole("workers", workers, minimum=1)
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            "executor must be a concurrent.futures executor, such as ProcessPoolExecutor() or a Dask "
            f"client's get_executor(), not {shown(executor)}."
        )
    job = _Job(task, runs, seed)
    report = job.progress.show
    with job.progress:
        if executor is None:
            job.run_on_threads(workers if threaded and runs > 1 else 1, report)
        else:
            job.run_on_executor(executor, report)
    return job.results


@cache
def _cores() -> int:
    """How many this process may use. In a container, that is its quota."""
    import joblib

    return joblib.cpu_count()


class _Stop(threading.Event):
    """A signal to stop. It reaches an executor's threads; another process gets one of its own."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Stop, ()


class _Job:
    def __init__(self, task: Task, runs: int, seed: Seed) -> None:
        self.task, self.seed = task, seed
        self.results: list[Any] = [None] * runs
        self.started = self.done = self.rows = 0
        self.workers: int | None = 1  # that may yet be called on. None is one for each core.
        self.work = self.loop_seconds = self.free_seconds = 0.0
        self.progress = Progress(runs, unit="run")
        self.stop = _Stop()
        self._helpers: list[futures.Future] = []
        self._run_numbers = itertools.count()
        self._lock = threading.Lock()

    def _keep(self, index: int, result: Any) -> None:
        self.results[index] = result
        with self._lock:
            self.done += 1
            if isinstance(result, Trajectory):  # runs of unknown length are measured as they arrive
                self.rows += len(result)
                limits.check_size(self.rows, columns_of(result))

    def _work(self, report: Callable[[int], None] = lambda done: None) -> None:
        while not self.stop.is_set() and (index := next(self._run_numbers)) < len(self.results):
            self.started = max(self.started, index + 1)
            self._keep(index, self.task(generator_of(self.seed, index)))
            report(self.done)

    def _help(self) -> None:
        _current_job.set(self)
        try:
            self._work()
        except CancelledError:
            pass
        except BaseException:
            self.stop.set()
            raise

    def call_for_help(self) -> None:
        workers, self.workers = self.workers, 1
        helpers = min(workers or _cores(), 8 * _cores(), len(self.results)) - 1
        pool = futures.ThreadPoolExecutor(helpers or 1)
        with suppress(RuntimeError):  # the system allows no more threads
            for _ in range(helpers):
                self._helpers.append(pool.submit(self._help))
        pool.shutdown(wait=False)

    def run_on_threads(self, workers: int | None, report: Callable[[int], None]) -> None:
        self.workers, token = workers, _current_job.set(self)
        try:
            with suppress(CancelledError):
                self._work(report)
            while futures.wait(self._helpers, 0.1).not_done:
                report(self.done)
        except BaseException:
            self.stop.set()
            raise
        finally:
            _current_job.reset(token)
        for helper in self._helpers:
            helper.result()  # raises what it raised

    def run_on_executor(self, executor: Executor, report: Callable[[int], None]) -> None:
        runs = len(self.results)
        size = -(-runs // 64)
        task, pending = _packed_for(executor, self.task), {}

        def submit(batch: range) -> None:
            if batch:
                seed = seed_of_run(self.seed, batch.start)
                pending[executor.submit(_run_batch, task, seed, len(batch), self.stop)] = batch

        try:
            for first in range(0, runs, size):
                submit(range(runs)[first : first + size])
            while pending:
                for future in futures.wait(pending, 0.1, futures.FIRST_COMPLETED).done:
                    batch, results = pending.pop(future), future.result()
                    for index, result in enumerate(results, start=batch.start):
                        self._keep(index, result)
                    submit(batch[len(results) :])
                report(self.done)
        except futures.BrokenExecutor as error:
            raise ValueError(
                "A process of the executor has ended. It may have run out of memory. In a script, the code "
                "that makes the executor must be under `if __name__ == '__main__':`. Or leave executor out."
            ) from error
        finally:
            self.stop.set()
            for future in pending:
                future.cancel()


def _packed_for(executor: Executor, task: Task) -> Task | bytes:
    """A process pool that cannot unpack a task breaks without saying why. So we pack and unpack it."""
    try:
        return pickle.dumps(task) if isinstance(executor, futures.ProcessPoolExecutor) else task
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise _cannot_travel(error) from None


def _cannot_travel(error: Exception) -> ValueError:
    return ValueError(
        f"Another process cannot be given this model ({error}). A class or a function that is defined in a "
        "notebook cell, or inside a function, exists only here. Move it to a .py file and import it from "
        "there, or leave executor out."
    )


def _run_batch(task: Task | bytes, seed: Seed, runs: int, stop: _Stop) -> list[Any]:
    """The first of `runs` results, and as many more as there is time for."""
    try:
        unpacked = pickle.loads(task) if isinstance(task, bytes) else task
    except (AttributeError, ImportError) as error:
        raise _cannot_travel(error) from None
    job, deadline = _Job(unpacked, runs, seed), time.monotonic() + _BATCH_SECONDS
    job.stop = stop

    def check_the_time(done: int) -> None:
        if time.monotonic() >= deadline:
            raise CancelledError

    job.run_on_threads(1, check_the_time)
    return job.results[: job.done]
