"""Sharing runs between threads and processes, stopping them, and running without numba."""

import _thread
import multiprocessing
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from model_kinds import KINDS, LOOPS, RANDOM, RULES, CoinModel, each, make, running, same, vaccination

import sirlab
from sirlab.engine import runner, sampling

SIR = sirlab.sir(0.9, 0.3, N=60, I0=6)
ENDEMIC = sirlab.sis(3, 1, N=300, I0=100)


@each([*RANDOM, "Coin"])
def test_one_seed_gives_one_result_on_any_number_of_threads(kind, monkeypatch):
    monkeypatch.setattr(runner, "_WORTH_A_THREAD", 0)
    model = make(kind, ENDEMIC, dt=0.05)
    runs = 6 if kind in ("Coin", "Individual", *RULES) else 200
    with running("compiled"):
        assert same(model.run_many(runs, 5, seed=1, workers=1), model.run_many(runs, 5, seed=1, workers=2))


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        distributed = pytest.importorskip("distributed")
        local = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        }
        with (
            distributed.LocalCluster(
                n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", **local
            ) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client.get_executor()


def test_one_seed_gives_one_result_on_any_executor(executor):
    for kind in [*KINDS, "Coin"]:
        model = make(kind, SIR)
        shared, alone = model.run_many(4, 5, seed=1, executor=executor), model.run_many(4, 5, seed=1)
        assert same(shared, alone), kind
        assert [run.seed for run in shared] == [run.seed for run in alone]
    model = make("Graph", SIR)
    assert (model.final_sizes(131, seed=1, executor=executor) == model.final_sizes(131, seed=1)).all()
    assert model.run_many(1, seed=1, executor=executor)[0].states_at(2) == model.run(seed=1).states_at(2)
    with pytest.raises(ValueError, match="drains S"):
        make("Gillespie", vaccination(7, people=5)).run_many(3, 50, executor=executor)


def test_a_batch_that_runs_out_of_time_is_handed_out_again(monkeypatch):
    class Counting(ThreadPoolExecutor):
        batches = 0

        def submit(self, *arguments):
            self.batches += 1
            return super().submit(*arguments)

    monkeypatch.setattr(runner, "_BATCH_SECONDS", 0)
    model = make("Gillespie", SIR)
    with Counting(2) as pool:
        assert same(model.run_many(200, 5, seed=1, executor=pool), model.run_many(200, 5, seed=1))
    assert pool.batches == 200


def test_an_error_in_a_worker_thread_surfaces():
    failed = threading.Event()

    def task(rng):
        if threading.current_thread() is not threading.main_thread():
            failed.set()
            raise ZeroDivisionError("in a worker")
        runner.allow_threads(seconds=1)
        failed.wait(10)

    with pytest.raises(ZeroDivisionError, match="in a worker"):
        runner.run_all(task, 5, seed=1, workers=2, executor=None, threaded=True)


def interrupt(work, after):
    """Press the stop button during `work`, and wait for every thread that it started."""
    before = set(threading.enumerate())
    timer = threading.Timer(after, _thread.interrupt_main)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            work()
    finally:
        timer.cancel()
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()


SEASONAL = sirlab.Epidemic(
    [sirlab.Flow("S", "I", "(3 + sin(t))*S*I/N"), sirlab.Flow("I", "S", "I")], {}, {"S": 200, "I": 100}
)


@pytest.mark.parametrize(
    ("kind", "how"), [*((kind, "plain") for kind in [*KINDS, "rk4"]), *((kind, "compiled") for kind in LOOPS)]
)
def test_an_interrupt_ends_a_long_run_and_leaves_the_model_usable(kind, how):
    model, t_end = (make(kind, SEASONAL), 5e4) if kind == "ODE" else (make(kind, ENDEMIC, dt=0.01), 9e5)
    with running(how):
        before = model.run_many(2, 1, seed=1)
        interrupt(lambda: model.run(times=[t_end]), after=0.1)
        interrupt(lambda: model.run_many(100, times=[t_end], workers=2), after=0.1)
        assert same(before, model.run_many(2, 1, seed=1))


def test_an_interrupt_while_a_loop_is_compiled_leaves_it_usable():
    model = make("Gillespie", vaccination("stop_here*S", stop_here=0.1))
    with running("plain"):
        before = model.run_many(2, 9, seed=1)
    with running("compiled"):
        interrupt(lambda: model.run_many(1_000_000, times=[9]), after=0.05)
        assert same(before, model.run_many(2, 9, seed=1))


def test_an_interrupt_reaches_a_thread_pool():
    def work():
        pool = ThreadPoolExecutor(2)
        try:
            make("Gillespie", ENDEMIC).run_many(64_000, times=[5e4], executor=pool)
        finally:
            pool.shutdown(wait=False)

    make("Gillespie", ENDEMIC).run(1)
    interrupt(work, after=0.2)


@each(LOOPS)
@running("compiled")
def test_no_python_runs_while_arguments_are_handed_to_a_compiled_loop(kind):
    """An interrupt can land in any Python code, and numba crashes if that code is its own unpacking."""
    model, calls = make(kind, SIR), set()

    def note(frame, event, argument):
        if event == "call" and frame.f_back:
            calls.add(tuple(each.f_globals.get("__name__", "") for each in (frame.f_back, frame)))

    model.run(2)
    sys.setprofile(note)
    try:
        model.run(2)
    finally:
        sys.setprofile(None)
    callers = {caller for caller, called in calls if called.startswith(("numba", "ctypes"))}
    assert calls
    assert {caller for caller in callers if caller.startswith("sirlab")} <= {sampling.__name__}


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
@pytest.mark.parametrize("how", ["plain", "compiled"])
def test_a_loop_draws_from_the_generator_that_it_is_given(bits, how):
    rng, twin = np.random.Generator(bits(1)), np.random.Generator(bits(1))
    with running(how):
        run = sirlab.BinomialChainModel(vaccination("0.3*S"), 1, "linear").simulate(np.array([1.0]), rng)
    assert run["V"][0] == twin.binomial(1000, 0.3)
    assert rng.random() == twin.random()


def test_progress_appears_for_long_ensembles_only(capsys, monkeypatch):
    class Slow(CoinModel):
        def simulate(self, times, rng):
            time.sleep(0.002)
            return super().simulate(times, rng)

    monkeypatch.setattr("sirlab.bars.QUIET_SECONDS", 1000)
    Slow(SIR).run_many(30, times=[0])
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("sirlab.bars.QUIET_SECONDS", 0.01)
    Slow(SIR).run_many(30, times=[0])
    assert "/30" in capsys.readouterr().err


def test_a_wait_for_the_compiler_brings_no_progress_bar(monkeypatch, capsys):
    clock, runs = [100.0], []

    class Compiles(sirlab.GillespieModel):
        def simulate(self, times, rng):
            runs.append(rng)
            if len(runs) == 5:
                compiler = threading.Thread(target=lambda: clock.append(200.0))
                compiler.start()
                runner.wait_for_compiler(compiler)
            return super().simulate(times, rng)

    monkeypatch.setattr(runner, "time", SimpleNamespace(monotonic=lambda: clock[-1]))
    Compiles(SIR).run_many(30, times=[0], workers=1)
    assert clock == [100, 200]
    assert capsys.readouterr() == ("", "")


def python(code, folder):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


SAMPLE = """
import sirlab
from model_kinds import KINDS, make
flows = [sirlab.Flow("S", "I", "(1 + sin(t)/2)*S*I/N"), sirlab.Flow("I", "R", "I/3 if t > 1 else 0")]
for epidemic in sirlab.sir(0.9, 0.3, 30, 3), sirlab.Epidemic(flows, {}, {"S": 27, "I": 3, "R": 0}):
    for kind in KINDS:
        print(kind, make(kind, epidemic).run_many(3, times=[2, 9, 80], seed=1)["R"].round(5).tolist())
"""


def test_without_numba_the_results_are_the_same(capsys):
    blocked = "import sys; sys.modules['numba'] = None\n"
    printed = python(blocked + SAMPLE, Path(__file__).parent)
    with running("compiled"):
        exec(SAMPLE, {})
    assert printed == capsys.readouterr().out


def test_small_work_does_not_wait_for_numba():
    code = (
        "import sys; from model_kinds import LOOPS, make, sirlab\n"
        "for kind in LOOPS: make(kind, sirlab.sir(0.9, 0.3, 60, 6)).run(20)\n"
        "print('numba' in sys.modules)"
    )
    assert python(code, Path(__file__).parent) == "False\n"


def test_a_class_from_a_notebook_cell_cannot_go_to_another_process(tmp_path):
    code = """
import multiprocessing, sirlab
from concurrent.futures import ProcessPoolExecutor

class Mine(sirlab.GillespieModel): pass

with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
    try:
        Mine(sirlab.sir(2, 1, 9)).run_many(2, 1, executor=pool)
    except ValueError as error:
        print(error)
"""
    message = python(code, tmp_path)
    assert "Mine" in message and "notebook cell" in message and "Move it to a .py file" in message

    definition = "class Mine(sirlab.GillespieModel): pass"
    (tmp_path / "mine.py").write_text(f"import sirlab\n{definition}", encoding="utf-8")
    assert python(code.replace(definition, "from mine import Mine"), tmp_path) == ""


def test_a_class_from_inside_a_function_cannot_go_to_another_process():
    class Mine(sirlab.GillespieModel):
        pass

    with ProcessPoolExecutor(1) as pool, pytest.raises(ValueError, match="inside a function"):
        Mine(SIR).run_many(2, 1, executor=pool)


def test_odes_on_several_threads_agree_and_hide_no_later_warning():
    models = [sirlab.ODEModel(SIR.replace(beta=beta)) for beta in np.linspace(0.5, 3, 40)]
    alone, filters, interval = (
        [model.run(50) for model in models],
        list(warnings.filters),
        sys.getswitchinterval(),
    )
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(lambda model: model.run(50), models))
    finally:
        sys.setswitchinterval(interval)
    assert same(alone, together)
    assert warnings.filters == filters


@each(["BinomialChain", "SDE", "Individual"])
def test_an_ensemble_that_would_take_hours_is_refused_before_its_first_run(kind, monkeypatch):
    monkeypatch.delattr(runner, "run_all")
    with pytest.raises(ValueError, match="1,001 runs would take"):
        make(kind, SIR, dt=1).run_many(1001, times=[1e8])


@each(["BinomialChain", "Gillespie"])
def test_the_limit_on_people_is_on_the_total(kind):
    with pytest.raises(ValueError, match="in all, but this epidemic has 3e"):
        make(kind, sirlab.sir(2, 1).replace(S=10**15, I=10**15, R=10**15))
