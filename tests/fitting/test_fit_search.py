"""The search: change times, moves to a better point, ridges, the immune, and progress. Data are made up."""

import re
import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import sirlab
from sirlab import Epidemic, Flow, ODEModel, fit
from sirlab.fitting import FitWarning, search

pytestmark = pytest.mark.filterwarnings("error::sirlab.fitting.FitWarning")
SCHOOL, NEW = sirlab.datasets.boarding_school(), {"cases": ("S", "I")}


def lockdown(rate="(early if t < lock else late)", **values):
    flows = [Flow("S", "I", f"{rate}*S*I/N"), Flow("I", "R", "gamma*I")]
    parameters = {"early": 0.45, "late": 0.12, "lock": 23.4, "gamma": 0.2} | values
    return Epidemic(flows, parameters, {"S": 999_980, "I": 20, "R": 0})


def noisy(truth, days=60):
    run = ODEModel(truth).run(times=range(1, days + 1))
    return {"t": run.t, "cases": np.random.default_rng(0).poisson(run.incidence("S", "I"))}


@pytest.fixture(scope="module")
def locked():
    return fit(lockdown(), noisy(lockdown()), NEW, ["early", "late", "lock"], "poisson")


@pytest.mark.parametrize("guess", [(0.9, 0.05, 3), (0.2, 0.5, 55), (0.5, 0.1, 400)])
def test_a_change_time_is_found_from_any_guess(locked, guess):
    start = lockdown(**dict(zip(locked.parameters, guess, strict=True)))
    result = fit(start, noisy(lockdown()), NEW, list(locked.parameters), "poisson")
    assert result.parameters == pytest.approx(locked.parameters, rel=1e-4)
    assert abs(result.parameters["lock"] - 23.4) < np.ptp(result.intervals["lock"]) < 1


@pytest.mark.parametrize("guess", [0, 2, 30, 58])
def test_the_best_change_time_is_the_best_of_every_split(guess):
    """With a constant rate on each side of a whole day, least squares has a closed form."""
    cases = np.random.default_rng(0).normal(np.repeat([20, 29, 17, 36], [10, 12, 24, 14]), 1)
    squares = {k: k * cases[:k].var() + (60 - k) * cases[k:].var() for k in range(1, 60)}
    imports = Epidemic([Flow(None, "I", "a if t < day else b")], {"a": 9, "b": 9, "day": guess}, {"I": 0})
    with pytest.warns(FitWarning, match="long runs"):
        result = fit(imports, {"t": range(1, 61), "cases": cases}, {"cases": (None, "I")}, ["a", "b", "day"])
    assert result.parameters["day"] == pytest.approx(min(squares, key=squares.get), abs=1)
    assert result.sum_of_squares <= min(squares.values()) * (1 + 1e-6)


@pytest.mark.parametrize(
    ("rate", "truth", "guess"),
    [
        ("(late if lock < t < end else early)", {"lock": 14.3, "end": 36.6}, {"lock": 45, "end": 50}),
        ("(late + (early - late)/(1 + exp(t - lock)))", {"lock": 23.4}, {"lock": 200}),
    ],
)
def test_other_ways_to_write_a_change(rate, truth, guess):
    data = noisy(lockdown(rate, **truth), 50)
    result = fit(lockdown(rate, early=0.3, **guess), data, NEW, ["early", *truth], "poisson")
    assert result.log_likelihood >= result.log_likelihood_at(early=0.45, **truth)
    assert result.parameters == pytest.approx({"early": 0.45, **truth}, rel=0.05)


def test_the_interval_of_r0_where_rates_change(locked):
    early, late = (np.array(locked.intervals[name]) / 0.2 for name in ("early", "late"))
    assert locked.interval("R0") == pytest.approx(early, rel=1e-4)
    assert locked.interval("R0", t=40) == pytest.approx(late, rel=1e-4)
    assert locked.profile("R0", late, t=40)["late"].tolist() == pytest.approx(0.2 * late)
    with pytest.warns(FitWarning, match="within the confidence interval of lock"):
        locked.interval("R0", t=locked.parameters["lock"] - 0.001)
    assert locked.interval("1 - 1/R0") == pytest.approx(1 - 1 / early, rel=1e-4)


def test_a_fit_moves_when_an_interval_meets_a_better_point(monkeypatch):
    monkeypatch.setattr(search.Search, "best", lambda self: self.unknowns.guess)
    result = fit(sirlab.sir(1.5, 0.5, N=763), SCHOOL, {"in_bed": "I"}, ["beta", "gamma"])
    assert result.parameters == pytest.approx({"beta": 1.66923, "gamma": 0.44345}, abs=1e-4)
    assert result.sum_of_squares == pytest.approx(4121.94, abs=0.01)


def test_a_fit_moves_when_a_later_profile_meets_a_better_point(monkeypatch):
    monkeypatch.setattr(search.Search, "best", lambda self: self.curve.local_maximum(self.unknowns.guess))
    t = np.arange(1, 41)
    waves = Epidemic([Flow(None, "I", "20 + 10*sin(w*t)")], {"w": 0.9}, {"I": 0})
    cases = 20 + 10 * (np.cos(0.3 * (t - 1)) - np.cos(0.3 * t)) / 0.3
    with warnings.catch_warnings(action="ignore"):
        result = fit(
            waves, {"t": t, "cases": cases.round()}, {"cases": (None, "I")}, {"w": (0.1, 2)}, "poisson"
        )
    assert result.parameters["w"] > 0.6
    with pytest.warns(FitWarning, match="estimates moved") as caught:
        table = result.profile("w", np.arange(0.2, 1, 0.02))
    assert caught[0].filename == __file__
    assert result.parameters["w"] == result.epidemic.parameters["w"] == pytest.approx(0.3, abs=0.002)
    assert result.log_likelihood >= table["log_likelihood"].max()
    assert result.log_likelihood == pytest.approx(
        stats.poisson.logpmf(cases.round(), result.residuals["expected"]).sum()
    )
    assert (result.warnings, "0.300" in repr(result)) == ((), True)


def test_a_ridge_is_not_printed_as_an_estimate_on_a_bound():
    data = {"t": range(2, 17, 2), "ill": [2, 3, 5, 7, 12, 20, 30, 48]}
    with pytest.warns(FitWarning, match="do not identify") as caught:
        result = fit(sirlab.sir(1, 0.25).replace(R=9000), data, {"ill": "I"}, ["beta", "R"])
    assert re.search(r"R +not identified", repr(result))
    assert not any("bound" in str(each.message) for each in caught)


@pytest.mark.parametrize("omega", [1e-4, 0.1, 50])
def test_an_estimate_that_is_printed_as_zero_is_zero(omega):
    with pytest.warns(FitWarning, match="omega is on its bound, 0"):
        result = fit(sirlab.sirs(1, 0.5, omega, N=763), SCHOOL, {"in_bed": "I"}, ["beta", "gamma", "omega"])
    for name, value in result.parameters.items():
        printed = float(re.search(rf"{name} +(\S+)", repr(result))[1])
        assert printed == pytest.approx(value, rel=0.005, abs=1e-6)


def test_the_share_who_are_immune():
    truth = sirlab.sir(1.2, 0.25, I0=5).replace(S=595, R=400)
    run = ODEModel(truth).run(times=range(2, 40, 2))
    data, guess = {"t": run.t, "ill": run["I"]}, sirlab.sir(0.6, 0.3, I0=2)
    result = fit(guess, data, {"ill": "I"}, ["beta", "gamma", "S0", "I0"])
    assert result.parameters == pytest.approx({"beta": 1.2, "gamma": 0.25, "S0": 595, "I0": 5}, rel=1e-4)
    assert dict(result.epidemic.initial) == pytest.approx(dict(truth.initial), rel=1e-4)
    assert "free S0" in " ".join(
        repr(fit(guess.replace(I0=5), data, {"ill": "I"}, ["beta", "gamma", "S"])).split()
    )
    with pytest.raises(ValueError, match="both S and S0"):
        fit(guess, data, {"ill": "I"}, ["S", "S0"])


@pytest.mark.parametrize(("first_cases", "bounds"), [(10, None), (500, None), (10, (0, 20_000))])
def test_s0_makes_room_for_the_first_cases(first_cases, bounds):
    """These data want more susceptibles than there are, so freeing S0 must change nothing."""
    town = sirlab.sir(0.5, 0.2, N=10_000, I0=first_cases)
    data = noisy(town.replace(N=10_500, I0=10))
    with warnings.catch_warnings(action="ignore"):
        fixed = fit(town, data, NEW, ["beta", "I0"], "poisson")
        freed = fit(town, data, NEW, {"beta": None, "I0": None, "S0": bounds}, "poisson")
    assert freed.log_likelihood == pytest.approx(fixed.log_likelihood, abs=0.01)
    assert freed.intervals["I0"] == pytest.approx(fixed.intervals["I0"], rel=0.01)
    assert "nobody is immune" in freed.warnings[-1]


def test_s0_matches_the_final_size_equation():
    """One count of the recovered, long after the end, fixes S0 through log(S0/S) = R0 (N - R - S)/N."""
    town = sirlab.sir(1, 0.25, N=1000, I0=1)
    result = fit(town, {"t": [300, 400], "left": [99, 101]}, {"left": "S"}, {"S0": (300, 999)})
    expected = optimize.brentq(lambda S0: np.log(S0 / 100) - 4 * (S0 + 1 - 100) / 1000, 300, 999)
    assert result.parameters["S0"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("seconds", "is_shown"), [(1000, False), (0, True)])
def test_only_a_slow_fit_shows_progress(monkeypatch, capsys, seconds, is_shown):
    monkeypatch.setattr("sirlab.bars.QUIET_SECONDS", seconds)
    fit(sirlab.sir(1, 0.5, N=763), SCHOOL, {"in_bed": "I"}, ["beta", "gamma"])
    assert ("Searching for the best fit" in capsys.readouterr().err) == is_shown
