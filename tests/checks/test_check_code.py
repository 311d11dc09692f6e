"""A student's function is run with care: its errors, silences and endless loops all become feedback."""

import contextlib
import itertools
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
        (lambda rate, dt: None, "wrong", "`return` missing"),
        (lambda rate, dt: print(rate), "wrong", "Printing"),
        (lambda rate: 0, "wrong", "`(rate, dt)`"),
        (0.39, "wrong", "no brackets"),
        (lambda rate, dt: sys.exit(), "wrong", "SystemExit"),
        (lambda rate, dt: (f := lambda: f())(), "wrong", "RecursionError"),
        (lambda rate, dt: [0, 1], "wrong", "shape"),
        (lambda rate, dt: np.nan, "wrong", "nan"),
    ],
)
def test_usual_slips_are_named(answer, status, words):
    verdict = question().judge(answer)
    assert verdict.status == status
    assert words in repr(verdict)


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
