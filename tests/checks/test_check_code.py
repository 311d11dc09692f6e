"""A student's function is run with care: its errors, silences and endless loops all become feedback."""

import contextlib
import gc
import itertools
import subprocess
import sys
import warnings

import numpy as np
import pytest

from sirlab.checks import Function, Mistake, Simulator, stopwatch


def chance(rate, dt):
    return 1 - np.exp(-rate * dt)


def question(**options):
    inputs = [dict(rate=0.5, dt=1), dict(rate=2, dt=0.1), dict(rate=0, dt=3)]
    return Function("q", chance, inputs=inputs, **options)


@pytest.mark.parametrize(
    "answer",
    [
        lambda r, h: -np.expm1(-r * h),
        lambda dt, rate: [chance(rate, dt)],
        lambda *, rate, dt, spare=1: chance(rate, dt),
    ],
)
def test_arguments_may_have_other_names_or_another_order(answer):
    assert question().judge(answer).status == "right"


def test_a_question_about_code_needs_inputs():
    with pytest.raises(ValueError, match="needs inputs to try"):
        Function("q", chance, inputs=[])
    with pytest.raises(ValueError, match="needs inputs to try"):
        Simulator("q", lambda rng: 0, inputs=[], law=lambda: [1])


def test_a_failure_shows_its_input():
    verdict = question().judge(lambda rate, dt: 1 - np.exp(-rate))
    assert verdict.status == "almost"
    assert verdict.detail == "Input: rate=2, dt=0.1\nYour result: 0.86466472\nExpected: 0.18126925"


def test_a_mistake_is_recognised_however_it_is_written():
    known = question(mistakes=[Mistake(lambda rate, dt: rate * dt, "A rate.")])
    assert known.judge(lambda a, b: sum([a * b / 2] * 2)).message == "A rate."


def test_an_error_shows_its_line_and_input():
    def answer(rate, dt):
        mean = 1 / rate
        return chance(1 / mean, dt)

    assert question().judge(answer).detail.splitlines() == [
        "Input: rate=0, dt=3",
        f"In answer, line {answer.__code__.co_firstlineno + 1}: mean = 1 / rate",
        "ZeroDivisionError: division by zero",
    ]


def test_an_error_inside_a_library_shows_the_student_s_line():
    def answer(rate, dt):
        return np.linspace(0, 1, -1)

    assert "return np.linspace(0, 1, -1)" in question().judge(answer).detail


def unwritten(rate, dt):
    raise NotImplementedError


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        (unwritten, "not attempted", "NotImplementedError"),
        (lambda rate, dt: ..., "not attempted", "`...`"),
        (lambda rate, dt: None, "not attempted", "`return`"),
        (lambda rate, dt: print(rate), "not attempted", "Printing"),
        (lambda rate: 0, "not attempted", "`(rate, dt)`"),
        (0.39, "not attempted", "no brackets"),
        (lambda rate, dt: sys.exit(), "wrong", "SystemExit"),
        (lambda rate, dt: [0, 1], "not attempted", "one real number"),
        (lambda rate, dt: np.nan, "wrong", "nan"),
    ],
)
def test_usual_slips_are_named(answer, status, words):
    verdict = question().judge(answer)
    assert verdict.status == status
    assert words in repr(verdict)


def test_endless_recursion_is_named():
    gc.disable()  # Hypothesis hooks into the collector, and its hook fails when the stack is full
    try:
        verdict = question().judge(lambda rate, dt: (f := lambda: f())())
    finally:
        gc.enable()
    assert verdict.status == "wrong"
    assert "RecursionError" in repr(verdict)


def staying(rate, dt):
    return np.exp(-rate * dt)


def test_faulty_code_is_not_attempted_until_it_is_edited():
    def untouched(rate, dt):
        # Is it the sign?
        return np.exp(-rate * dt)

    def edited(rate, dt):
        return np.exp(-dt * rate)

    faulty = question(bug=staying)
    blank = faulty.judge(untouched)
    assert blank.status == "not attempted"
    for answer in [edited, lambda r, h: np.e ** -(r * h)]:
        verdict = faulty.judge(answer)
        assert (verdict.status, verdict.message) == ("wrong", blank.message)
    assert faulty.judge(lambda r, h: np.exp(r * h)).message != blank.message
    assert faulty.judge(chance).status == "right"


def test_faulty_code_that_cannot_be_compared_is_not_attempted():
    assert question(bug=lambda rate, dt: np.exp(-rate * dt)).judge(staying).status == "not attempted"
    namespace = {"np": np}
    exec("def staying(rate, dt): return np.exp(-rate * dt)", namespace)
    assert question(bug=staying).judge(namespace["staying"]).status == "not attempted"


def test_changing_the_inputs_harms_no_later_check():
    last = Function("q", lambda cases: cases[-1], inputs=[dict(cases=[1, 2, 3])])
    assert [last.judge(lambda cases: cases.pop()).status for _ in range(2)] == ["right", "right"]


def test_results_may_be_nested():
    nested = Function("q", lambda: {"path": ([0, 1], 2), "ended": "yes"}, inputs=[{}])
    assert nested.judge(lambda: {"ended": "yes", "path": [np.arange(2), 2.0]}).status == "right"
    assert nested.judge(lambda: {"ended": "no", "path": ([0, 1], 2)}).status == "wrong"
    assert nested.judge(lambda: {"ended": "yes", "path": ([0, 1], 3)}).status == "wrong"


def test_prints_and_warnings_stay_out_of_the_cell(capsys):
    def answer(rate, dt):
        print("here", file=sys.stderr)  # nbgrader gives no marks to a cell that writes to stderr
        warnings.warn("careful", stacklevel=1)
        return chance(rate, dt)

    assert question().judge(answer).status == "right"
    assert capsys.readouterr() == ("", "")


def plain_loop(rate, dt):
    while True:
        rate += 1


def one_line_loop(rate, dt):
    while True: pass  # noqa: E701  # fmt: skip


def bare_excepts(rate, dt):
    while True:
        try:
            while True:
                try:
                    plain_loop(rate, dt)
                except:  # noqa: E722
                    continue
        except:  # noqa: E722
            rate = 0


def suppressed(rate, dt):
    while True:
        with contextlib.suppress(BaseException):
            plain_loop(rate, dt)


def endless_generator(rate, dt):
    return sum(n for n in itertools.count())


@pytest.mark.parametrize("answer", [plain_loop, one_line_loop, bare_excepts, suppressed, endless_generator])
def test_endless_loops_are_stopped_and_leave_nothing_behind(answer):
    before = sys.gettrace()
    verdict = question(seconds=0.02).judge(answer)
    assert "stopped" in verdict.message
    assert "rate=0.5" in verdict.detail
    assert sys.gettrace() is before
    assert sys.exception() is None
    assert question().judge(chance).status == "right"


def test_the_stop_button_still_interrupts():
    def answer(rate, dt):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        question().judge(answer)


def waiting(monkeypatch, waits, slowness):
    """The verdict on a right answer whose lines take these many seconds on a make-believe clock."""
    clock = itertools.accumulate(itertools.chain([0], waits, itertools.repeat(0)))
    now = [next(clock)]
    monkeypatch.setattr(stopwatch, "perf_counter", lambda: now[0])
    monkeypatch.setattr(stopwatch, "slowness", lambda: slowness)

    def answer(rate, dt):
        for _ in waits:
            now[0] = next(clock)
        return chance(rate, dt)

    return question().judge(answer).status


def test_a_slow_computer_gets_longer(monkeypatch):
    assert waiting(monkeypatch, [0.1] * 200, slowness=1) == "wrong"
    assert waiting(monkeypatch, [0.1] * 200, slowness=10) == "right"


def test_one_long_wait_is_not_an_endless_loop(monkeypatch):
    assert waiting(monkeypatch, [600], slowness=1) == "right"


def test_importing_takes_none_of_the_time(monkeypatch, tmp_path):
    """Each import takes a minute on a make-believe clock, and calls back into the student's own module."""
    now = [0.0]
    monkeypatch.setattr(stopwatch, "perf_counter", lambda: now[0])
    monkeypatch.setattr(stopwatch, "slowness", lambda: 1)
    monkeypatch.setattr(sys, "make_believe", now, raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    for k in range(20):
        text = "import sys\nfor _ in range(60):\n    sys.make_believe[0] += 1\n"
        (tmp_path / f"slow_library_{k}.py").write_text(text, encoding="utf-8")

    def answer(rate, dt):
        for k in range(20):
            __import__(f"slow_library_{k}")
        return chance(rate, dt)

    assert question().judge(answer).status == "right"
    assert now[0] == 1200


COLD_START = """
import sirlab
from sirlab.checks import Function, stopwatch
from sirlab.engine import loop

# The clock moves only while a loop is being compiled, and then by an hour.
now = [0]
stopwatch.perf_counter, stopwatch.slowness = lambda: now[0], lambda: 1

def slowly(*arguments):
    now[0] += 3600

loop._compiled_for, loop.Loop._is_worth_compiling = slowly, lambda self: True

def answer(n):
    for power in range(1, 13):
        flows = [sirlab.Flow("I", "R", f"I**{power}")]
        run = sirlab.GillespieModel(sirlab.Epidemic(flows, {}, {"I": n, "R": 0})).run(1000, seed=1)
    return run["R"][-1]

print(Function("q", lambda n: n, inputs=[dict(n=3)]).judge(answer).status, now[0] >= 12 * 3600)
"""


def test_compiling_on_a_cold_start_takes_none_of_the_time():
    done = subprocess.run([sys.executable, "-c", COLD_START], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["right", "True"]


def test_random_inputs_catch_what_the_listed_ones_miss():
    def first(values, scale):
        return scale * values[0]

    def largest(**options):
        inputs = [dict(values=[3, 2], scale=2)]
        return Function("q", lambda values, scale: scale * max(values), inputs=inputs, **options)

    drawn = largest(random_inputs=lambda rng: dict(scale=rng.random(), values=list(rng.random(4))))
    assert largest().judge(first).status == "right"
    assert drawn.judge(first).status == "wrong"
    assert drawn.judge(first) == drawn.judge(first)
    assert drawn.judge(lambda xs, factor: factor * sorted(xs)[-1]).status == "right"


def test_a_known_mistake_is_named_even_if_it_fails_on_a_later_input():
    known = question(mistakes=[Mistake(lambda rate, dt: dt / rate, "A mean."), Mistake(lambda: 0, "Broken.")])
    assert known.judge(lambda r, h: 1 / r * h).message == "A mean."
    assert "inputs tried" in known.judge(lambda r, h: 2 / r).message


def test_a_generator_among_the_inputs_starts_afresh_for_each_function():
    drawn = Function("q", lambda rng: rng.random(), inputs=[dict(rng=np.random.default_rng(1))])
    assert drawn.judge(lambda rng: rng.uniform(0, 1)).status == "right"


def test_a_fault_in_the_question_is_not_laid_on_the_student():
    faulty = [
        Function("q", lambda rate, dt: 1 / 0, inputs=[dict(rate=1, dt=1)]),
        Simulator("q", lambda rng: 0, inputs=[{}], law=lambda: [0.5, 0.4]),
    ]
    for each, answer in zip(faulty, [chance, lambda rng: 0], strict=True):
        verdict = each.judge(answer)
        assert verdict.status == "not attempted" and "question itself" in verdict.message


def test_a_failure_is_shown_on_an_input_that_is_short_enough_to_try():
    total = Function("q", lambda cases: sum(cases), inputs=[dict(cases=[1] * 50), dict(cases=[1, 2])])
    assert total.judge(lambda cases: max(cases)).detail.startswith("Input: cases=[1, 2]\n")


def test_lines_that_take_longer_and_longer_are_soon_stopped(monkeypatch):
    """As when whole numbers are squared again and again."""
    assert waiting(monkeypatch, [1, 6, 36], slowness=1) == "wrong"


def test_a_result_of_another_length_is_described_in_words():
    question = Function("first", lambda n: list(range(n)), inputs=[dict(n=1), dict(n=2)])
    assert question.judge(lambda n: [0]).message == "The result should be 2 numbers, and yours is one number."


@pytest.mark.parametrize(
    "answer",
    [
        chance,
        lambda rate, dt: chance(rate, dt) + (rate == 0),
        lambda rate, dt: chance(rate, dt) + 0 / rate,
        lambda rate, dt: None,
        lambda rate: 0,
        ...,
    ],
)
def test_the_quick_way_accepts_just_what_is_right(answer):
    assert question().accepts(answer) == (question().judge(answer).status == "right") == (answer is chance)
