"""What stratify keeps for any rate: separate towns, the plain totals, and each group's own numbers."""

import numpy as np
import pandas as pd
import pytest
from stories import R0, one

import sirlab
from sirlab import ODEModel

INFECTIONS = [
    "b*S*I/(N - 1)", "b*S*I/max(N, 1)", "b*S*I/(N + 3*I)", "b*S*I/1000", "b*S*I/N*exp(-I/200)",
    "S*(1 - exp(-b*I/N))", "b*S*(I + 1)/N", "max(0, b*S*I/N)", "min(b*S*I/N, 20)", "b*S*I/N + 0.001*S",
    "b*S*(I/N)^0.9", "b*S*I/N if R < 100 else b*S*I/N/3", "b*(N - I - R)*I/N",
]  # fmt: skip
OTHERS = [
    "; I R min(I/9, 5)", "; S R 0.05*S if R > 20 else 0", "; S R S*I/N/9", "; S R min(3, S)", "; S - S*N/1e5",
    "; - S 0.05*N*(1 - N/9000)", "; - S max(0, 0.01*(S + I + R))", "; - S 5 if R > 50 else 0",
]  # fmt: skip
PLAIN = [one(rate) for rate in INFECTIONS] + [one("b*S*I/N", more) for more in OTHERS]
AGES = {"old": 2000, "young": 8000}


def course(run):
    return pytest.approx(np.array([run[name] for name in "SIR"]), rel=1e-5, abs=1e-5)


def ode(epidemic, t_end=40):
    return ODEModel(epidemic).run(times=np.linspace(0, t_end, 9))


@pytest.mark.parametrize("plain", PLAIN, ids=INFECTIONS + OTHERS)
def test_a_town_that_meets_no_other_is_the_plain_epidemic(plain):
    towns = plain.stratify({"a": 1000, "b": 4000}, np.eye(2), first_cases="a")
    for others in towns, towns.replace(S_b=50, I_b=700, R_b=300):
        assert course(ode(others).group("a")).expected == course(ode(plain))


@pytest.mark.parametrize("plain", PLAIN, ids=INFECTIONS + OTHERS)
def test_with_no_matrix_the_totals_are_the_plain_epidemics(plain):
    assert course(ode(plain.stratify({"a": 100, "b": 300, "c": 600}))).expected == course(ode(plain))


def test_the_town_of_a_thousand_has_its_outbreak():
    towns = one("b*S*I/(N - 1)").stratify({"a": 1000, "b": 4000}, np.eye(2), first_cases="a")
    assert round(ode(towns, 500).final_size()) == 894


@pytest.mark.parametrize("contacts", [None, np.eye(2), [[3, 4], [1, 2]]])
@pytest.mark.parametrize(
    "doses", ["min(d, S)", "min(d, v*S)", "d if S > 0 else 0", "d*S/(S + 1e-6)", "d*S/(N - V)"]
)
def test_a_number_of_doses_for_a_group_is_its_own(doses, contacts):
    plain = one("b*S*I/N", f"; S V {doses}", d=0, v=1, I=0, S=1000)
    run = ode(plain.stratify(AGES, contacts, parameters={"d": {"old": 100}}), 5)
    assert (run.group("old")["V"][-1], run.group("young")["V"][-1]) == pytest.approx((500, 0))


def test_a_capacity_or_a_threshold_for_a_group_is_its_own():
    state = [100, 50, 0, 400, 200, 0]

    def rates(more, **by_group):
        plain = one("b*S*I/N", more, k=1, c=9999)
        return list(plain.stratify(AGES, parameters=by_group).rates(state)[2::3])

    assert rates("; I R min(g*I, c)", c=[4, 99]) == pytest.approx([4, 40])
    assert rates("; S R S if I > c else 0", c=[60, 60]) == [0, 400]
    assert rates("; - S N*(1 - N/c)", c=[3000, 12000]) == pytest.approx([142.5, 570])
    # A rate per person leaves the counts as totals, and one capacity is shared.
    assert rates("; I R min(k*I, 25)", k=[1, 2]) == pytest.approx([5, 20])
    assert rates("; S R k*S if I > 240 else 0", k=[1, 2]) == [100, 800]
    assert rates("; S - k*S*N/750", k=[1, 2]) == pytest.approx([100, 800])
    with pytest.raises(ValueError, match="Give c by group as well"):
        rates("; S R k*min(c, S)", k=[1, 2])


def test_mass_action_takes_the_textbook_form():
    contacts, state = np.array([[10, 0.1], [0.1, 1]]), np.array([[50, 7, 3], [100, 2, 9]])
    rates = one("b*S*I").stratify(AGES, contacts).rates(state.ravel())
    assert rates[::2] == pytest.approx(state[:, 0] * 0.5 * (contacts @ state[:, 1]))


def test_infection_from_outside_is_not_weighed_by_contacts_and_a_tally_is():
    plain = one("b*S*(I + 2)/N + S/50", "; - C b*S*I/N", non_hosts="C")
    rates = plain.stratify(AGES, [[3, 4], [1, 2]]).rates([90, 10, 0, 0, 380, 20, 0, 0])
    assert rates[[0, 2]] == pytest.approx(np.array([90 / 500 + 90 / 50, 0]) + 45 * (0.3 + 0.2))


def test_a_new_population_does_not_change_R0_in_silence():
    with pytest.raises(ValueError, match=r"parameters=\{'N': 10000\}"):
        one("b*S*I/N", N=1000, S=1000, I=1).stratify(AGES)
    assert R0(one("b*S*I/N", N=1000, S=1000, I=1).stratify(AGES, parameters={"N": 10000})) == pytest.approx(
        2.5
    )
    assert R0(one("b*S*I/N", N=1000).stratify(AGES)) == pytest.approx(2.5)
    dense = one("b*S*I", b=0.0005)
    with pytest.raises(ValueError, match=r"replace\(N=10000\)"):
        dense.stratify(AGES)
    assert R0(dense.replace(N=10000, b=0.00005).stratify(AGES)) == pytest.approx(2.5)


def test_a_matrix_that_is_the_wrong_way_round_is_refused():
    flu, sizes = sirlab.sir(0.04, 0.25), {"kid": 2000, "adult": 8000}
    table = pd.DataFrame([[12, 3], [0.75, 6]], sizes, sizes)
    for wrong in table.to_dict(), table.T:
        with pytest.raises(ValueError, match="Only the transpose of contacts is reciprocal"):
            flu.stratify(sizes, wrong)
        assert flu.stratify(sizes, wrong, transpose=True) == flu.stratify(sizes, table)
    for transpose, adults in (True, 2863), (False, 5017):
        run = ode(flu.stratify(sizes, table.T, transpose=transpose), 2000)
        assert run.group("adult").final_size() == pytest.approx(adults, abs=2)


def test_a_groups_number_in_the_rate_of_infection():
    wary = one("(b if I < K else b/4)*S*I/N", K=50).stratify(AGES, parameters={"K": [50, 30]})
    assert wary.rates([560, 40, 0, 360, 40, 0])[::2] == pytest.approx([22.4, 3.6])
    with pytest.raises(ValueError, match="write N in its place"):
        one("b*S*I/P", P=1000).stratify({"a": 600, "b": 400}, parameters={"P": [600, 400]})


def test_a_rate_per_person_is_not_taken_for_a_groups_births():
    """Keeling and Rohani work in proportions, so that mu is both the births and the rate of death."""
    shares = one("b*S*I", "; - S mu; S - mu*S; I - mu*I; R - mu*R", S=0.99, I=0.01, mu=0.01)
    assert R0(shares.stratify({"a": 0.6, "b": 0.4}, parameters={"mu": [0.01, 0.01]})) == pytest.approx(
        0.5 / 0.21
    )
