"""Any right simulator passes, wrong ones fail, and the known wrong ones are named."""

import re

import numpy as np
import pytest
from scipy import stats

from sirlab.checks import Mistake, Simulator
from sirlab.checks.distributions import Distribution
from sirlab.checks.simulator import FALSE_ALARM


def recoveries(I, rate, rng):
    return rng.binomial(I, 1 - np.exp(-rate))


def rate_as_probability(I, rate, rng):
    return rng.binomial(I, rate)


def question(**options):
    return Simulator(
        "q",
        recoveries,
        inputs=[dict(I=5, rate=0.1), dict(I=20, rate=0.5)],
        law=lambda I, rate: stats.binom(I, 1 - np.exp(-rate)),
        mistakes=[
            Mistake(rate_as_probability, "A rate."),
            Mistake(lambda I, rate, rng: rng.poisson(I * (1 - np.exp(-rate))), "Too spread out."),
        ],
        **options,
    )


OWN = np.random.RandomState(1)


@pytest.mark.parametrize(
    "answer",
    [
        lambda I, rate, rng: sum(rng.exponential(1 / rate) < 1 for _ in range(I)),
        lambda n, r, g: float(n - g.binomial(n, np.exp(-r))),
        lambda I, rate, rng: OWN.binomial(I, 1 - np.exp(-rate), size=1),
    ],
)
def test_any_right_algorithm_passes(answer):
    assert question().judge(answer).status == "right"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda I, rate, rng: (rng.random(I) < rate).sum(), "A rate."),
        (lambda I, rate, rng: rng.poisson(1 - np.exp(-rate), I).sum(), "Too spread out."),
        (lambda I, rate, rng: recoveries(I, 1.1 * rate, rng), "do not follow"),
        (lambda I, rate, rng: recoveries(I, rate, rng) - (rng.random() < 0.005), "at most -1"),
        (lambda I, rate, rng: recoveries(I, rate, rng) + 0.25, "whole number"),
        (lambda I, rate, rng: recoveries(I, rate, np.random.default_rng(1)), "same result"),
        (lambda I, rate, rng: np.nan, "nan"),
    ],
)
def test_wrong_simulators_fail_with_the_fitting_message(answer, words):
    verdict = question().judge(answer)
    assert verdict.status == "wrong"
    assert words in repr(verdict)
    assert "Input: I=" in verdict.detail


def test_a_result_of_another_form_is_not_called_wrong():
    verdict = question().judge(lambda I, rate, rng: [1, 2])
    assert verdict.status == "not attempted" and "not in the form" in verdict.message


def test_random_inputs_catch_a_clipped_argument():
    def clipped(I, rate, rng):
        return recoveries(I, min(rate, 1), rng)

    drawn = question(random_inputs=lambda rng: dict(I=int(rng.integers(1, 30)), rate=rng.uniform(0, 3)))
    assert question().judge(clipped).status == "right"
    assert (drawn.judge(clipped).status, drawn.judge(recoveries).status) == ("wrong", "right")


def test_an_unmended_simulator_is_not_attempted():
    assert question(bug=rate_as_probability).judge(rate_as_probability).status == "not attempted"


@pytest.mark.parametrize(
    "edited",
    [lambda I, rate, rng: rng.binomial(n=I, p=rate), lambda I, rate, rng: (rng.random(I) < rate).sum()],
    ids=["same draws", "same distribution"],
)
def test_an_edit_that_mends_nothing_is_wrong(edited):
    faulty = question(bug=rate_as_probability)
    faulty.mistakes = faulty.mistakes[1:]
    verdict = faulty.judge(edited)
    assert verdict.status == "wrong"
    assert "still behaves like" in verdict.message


def test_each_observed_quantity_is_tested():
    def event(a, b, rng):
        return rng.exponential(1 / (a + b)), rng.random() < a / (a + b)

    def race(a, b, rng):
        clocks = rng.exponential([1 / a, 1 / b])
        return clocks.min(), clocks[0] < clocks[1]

    step = Simulator(
        "q",
        event,
        inputs=[dict(a=3, b=1)],
        observe={"the wait": lambda result: result[0], "the kind": lambda result: result[1]},
        law=lambda a, b: {
            "the wait": lambda t: 1 - np.exp(-(a + b) * t),
            "the kind": [b / (a + b), a / (a + b)],
        },
    )
    assert step.judge(race).status == "right"
    assert "The kind was" in step.judge(lambda a, b, rng: event(b, a, rng)).detail
    assert "The wait was" in step.judge(lambda a, b, rng: event(2 * a, 2 * b, rng)).detail
    assert "not in the form" in step.judge(lambda a, b, rng: 0.5).message


BIMODAL = [0, 0.4, 0.1, 0, 0, 0.001, 0.199, 0.3]


@pytest.mark.parametrize(
    ("law", "draw"),
    [
        (BIMODAL, lambda rng: rng.choice(8, 500, p=BIMODAL)),
        ([0, 0, 1], lambda rng: np.full(500, 2)),
        (stats.poisson(30), lambda rng: rng.poisson(30, 500)),
        (stats.norm(-3, 2), lambda rng: rng.normal(-3, 2, 500)),
        (stats.norm(-3, 2).cdf, lambda rng: rng.normal(-3, 2, 500)),
        (lambda t: 1 - np.exp(-t / 50), lambda rng: rng.exponential(50, 500)),
    ],
)
def test_false_alarms_are_no_more_common_than_the_level(law, draw):
    """The guarantee holds at every level, so it is measured at one where alarms can be counted."""
    rng, law, alpha, trials = np.random.default_rng(0), Distribution.of(law), 0.05, 400
    alarms = sum(law.misfit(draw(rng), alpha) is not None for _ in range(trials))
    assert alarms <= stats.binom.ppf(0.999, trials, alpha)


@pytest.mark.parametrize("p", [0.002, 0.3, 0.5])
def test_the_exact_chance_of_a_false_alarm_for_a_coin(p):
    """Every possible sample of 4000 tosses is judged, and the rejected ones' probabilities are added up."""
    law, n = Distribution.of([1 - p, p]), 4000
    heads = np.arange(n + 1)
    possible = heads[stats.binom.pmf(heads, n, p) > 1e-30]
    rejected = [k for k in possible if law.misfit(1.0 * (np.arange(n) < k), FALSE_ALARM)]
    assert 0 < stats.binom.pmf(rejected, n, p).sum() < FALSE_ALARM
    assert 100 * FALSE_ALARM < 1e-4


def test_a_misfit_far_from_zero_is_given_in_enough_figures():
    sample = np.random.default_rng(0).normal(9000, 0.01, 4000)
    ends = re.findall(r"\b(?:8999|9000)\.\d+", Distribution.of(stats.norm(9000, 0.1)).misfit(sample, 1e-6))
    assert float(ends[0]) < 9000 < float(ends[1])


def test_a_distribution_must_add_up():
    with pytest.raises(ValueError, match="adds up to 1, not to 0.9"):
        Distribution.of([0.5, 0.4])


def test_the_quick_way_accepts_just_what_is_right():
    assert question().accepts(recoveries)
    assert not question().accepts(lambda I, rate, rng: recoveries(min(I, 15), rate, rng))


def test_a_second_wrong_answer_does_not_run_the_known_mistakes_again():
    calls, asked = [], question()
    asked.mistakes = [Mistake(lambda I, rate, rng: calls.append(I) or rng.binomial(I, rate), "A rate.")]
    for _ in range(2):
        assert asked.judge(rate_as_probability).message == "A rate."
        assert len(calls) == asked.runs * len(asked.inputs)
