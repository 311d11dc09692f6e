"""The household and Markov-chain likelihoods, against published estimates and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

import sirlab
from sirlab import Epidemic, Flow
from sirlab.fitting import FitWarning, fit_chain, fit_households

pytestmark = pytest.mark.filterwarnings("error::sirlab.fitting.FitWarning")

FLOWS = [Flow("S", "I", "beta*S*I"), Flow("I", "R", "alpha*I")]
PLAGUE = Epidemic(FLOWS, {"alpha": 0.03, "beta": 2}, {"S": 260, "I": 1, "R": 0})  # both 100 times off
EYAM, SEEN = sirlab.datasets.eyam(), {"S": "S", "I": "I"}


def pairs(infected, spared):
    return {"first_cases": 1, "susceptibles": 1, "further_cases": [1, 0], "households": [infected, spared]}


def test_common_cold():
    colds = sirlab.datasets.common_cold()
    result = fit_households(colds)
    assert result.parameters["p"] == pytest.approx(0.1113308, abs=1e-6)
    assert sum(bar.get_height() for bar in result.plot().patches) == pytest.approx(756)
    one_a_row = colds.loc[colds.index.repeat(colds.households)].drop(columns="households")
    assert repr(fit_households(one_a_row)) == repr(result)


def test_households_of_two_are_binomial():
    def margin(p):
        return 2 * (stats.binom.logpmf(30, 100, 0.3) - stats.binom.logpmf(30, 100, p)) - stats.chi2.ppf(
            0.95, 1
        )

    expected = optimize.brentq(margin, 0.01, 0.3), optimize.brentq(margin, 0.3, 0.99)
    assert fit_households(pairs(30, 70)).intervals["p"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("p", [0, 1])
def test_households_all_alike(p):
    with pytest.warns(FitWarning, match=f"p is on its bound, {p}"):
        assert fit_households(pairs(20 * p, 20 - 20 * p)).parameters["p"] == pytest.approx(p)


def test_more_cases_than_people():
    with pytest.raises(ValueError, match="more than its susceptibles"):
        fit_households(pairs(1, 1) | {"further_cases": [2, 0]})


def test_eyam():
    result = fit_chain(PLAGUE, EYAM, SEEN, ["alpha", "beta"])
    assert result.parameters["alpha"] == pytest.approx(3.204, abs=5e-4)
    assert result.parameters["beta"] == pytest.approx(0.019601, abs=1e-6)
    assert result.log_likelihood == pytest.approx(-40.518, abs=5e-4)
    assert dict(result.epidemic.initial) == {"S": 254, "I": 7, "R": 0}
    assert list(result.plot().lines[0].get_ydata()) == list(EYAM.S)


def test_recoveries_alone_are_binomial():
    recovery = Epidemic(FLOWS[1:], {"alpha": 1}, {"I": 50, "R": 0})
    result = fit_chain(recovery, {"t": [0, 2, 4], "ill": [50, 30, 14]}, {"ill": "I"}, "alpha")
    assert result.parameters["alpha"] == pytest.approx(-np.log(44 / 80) / 2, rel=1e-5)
    assert result.log_likelihood == pytest.approx(stats.binom.logpmf([30, 14], [50, 30], 44 / 80).sum())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": EYAM.assign(S=EYAM.S[::-1].to_numpy(), I=1)}, "move backwards"),
        ({"data": {"t": [0, 1], "S": [261, 250], "I": [0, 5]}}, "cannot produce"),
        ({"observe": {"I": "I"}}, "all but one"),
        ({"free": "I0"}, "starts from the first row"),
        ({"epidemic": PLAGUE.replace(N=100)}, "261 people"),
        ({"epidemic": sirlab.sirs(1, 1, 1, N=261)}, "nobody returns"),
    ],
)
def test_what_the_chain_refuses(change, message):
    with pytest.raises(ValueError, match=message):
        fit_chain(**{"epidemic": PLAGUE, "data": EYAM, "observe": SEEN, "free": "beta"} | change)


def test_households_have_no_count_at_a_later_time():
    with pytest.raises(ValueError, match="no one count at a later time"):
        sirlab.fitting.fit_households(sirlab.datasets.common_cold()).interval("I", t=2)
