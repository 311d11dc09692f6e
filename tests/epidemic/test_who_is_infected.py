"""The infected compartments follow from the flows, or the epidemic is refused."""

import pytest
from stories import R0, one, story

import sirlab
from sirlab import GillespieModel, exact

SPREAD = "X Y X*Y/N; Y Z Y/2"


@pytest.mark.parametrize(
    ("text", "infected"),
    [
        (SPREAD, "Y"),
        (SPREAD + "; Z X Z; Y H Y; H Z H", "Y"),  # a hospital that passes nothing on
        (SPREAD + "; Z Y Z/9", "YZ"),  # relapse
        (SPREAD + "; Z Y Z*Y/N/9", "Y"),  # reinfection
        (SPREAD + "; Z X Z; X Y X/99", "Y"),  # infection from outside
        (SPREAD + "; X V X*Y/N; V X V", "Y"),  # fear leads to vaccination
        (SPREAD + "; X V 9*X/(N - V); X Z X if Z > 20 else 0", "Y"),  # doses, and a rule for when to act
        (SPREAD + "; Y H Y*(1 - H/50); H Z H", "Y"),  # beds fill up
        ("X L X*(Y + 1)/(X + L + Y + Z); L Y L; Y Z Y; Z X Z", "LY"),
        ("X L X*Y/N; L Y L/9 + L*Y/N; Y Z Y", "LY"),  # tuberculosis, sped up by further infection
        ("X L X*(Y + A/2)/N; L A L; L Y L; A Z A; Y Q Y; Q Z Q", "LYA"),
        ("X Y X*(Y + H)/N; Y H Y; Y Q Y*H/N; H Z H", "YH"),  # tracing
        ("X Y X*(Y + A)/N; Y Z Y; A Z A", "YA"),
        (SPREAD + "; X Q X*Y/N; Q X Q", "Y"),  # contacts in quarantine
        ("X Y X*Y/N; Y Z Y*(Y + Z)/N", "Y"),  # a rumour, which those who know it stifle
        ("X Y X*(1 - 0.9^Y); Y Z Y", "Y"),
        ("X Y min(X*Y/N, 5) if t > 3 else 0; Y Z Y", "Y"),
        ("X Y (N - Y - Z)*Y/N; Y Z Y", "Y"),
        ("X A X*A/N; X B X*B/N; A Z A; B Z B", "AB"),  # two strains
        ("E X E; X Y X*Y/N; Y I Y; - E X", "Y"),  # E for eggs, and I for immune
        ("X - X*Y/N; - Y X*Y/N; Y - Y", "Y"),
        ("I R I/2", "I"),  # no transmission
        ("A B A", ""),
    ],
)
def test_the_infected_are_those_who_can_spread_it_now_or_later(text, infected):
    counts = {"X": 99} if "X" in text else {}
    assert sorted(story(text, **counts).infected) == sorted(infected)


def test_germs_and_vectors_are_infected_too():
    assert story("X Y X*W/99; Y Z Y; - W Y; W - W", non_hosts="W", X=99).infected == ("Y", "W")
    bites = "X Y X*M/N; Y Z Y; U L U*Y/N; L M L; - J U + L + M; J U J; U - U; L - L; M - M"
    assert sorted(story(bites, non_hosts=list("JULM"), X=99).infected) == list("LMY")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (SPREAD + "; Z Y Z/9 + Z*Y/N", "people in Z may relapse"),
        (SPREAD + "; P C P*Y/99; C D C", r"send people to C.*infected=\['Y', 'C'\]"),
        (SPREAD + "; X Q X*Y/N; Q J Q; J Z J", r"send people to Q.*infected=\['Y', 'Q'\]"),
        ("X I X*I/N; I Z I; X V X*V/N", "V may be a second infection"),
    ],
)
def test_a_doubt_is_refused_until_the_infected_are_named(text, doubt):
    with pytest.raises(ValueError, match=doubt):
        story(text, X=99, non_hosts=[])
    assert story(text, ["Z"], X=99, non_hosts=[]).infected == ("Z",)


def test_a_flow_counts_only_while_its_parameter_lets_it_run():
    cured = one("b*S*I/N", "; R I k*R; R - R", k=0)
    assert (cured.infected, cured.replace(k=1).infected, cured.replace(b=0).infected[0]) == (
        ("I",),
        ("I", "R"),
        "I",
    )
    groups = cured.stratify({"a": 500, "b": 500})
    assert (groups.infected, groups.replace(k=1).infected) == (("I_a", "I_b"), ("I_a", "R_a", "I_b", "R_b"))
    assert len(cured.stratify({"a": 500, "b": 500}, parameters={"k": {"a": 1}}).infected) == 4
    assert story("X Y b*X*Y/N; Y Z Y", b=0, X=9).infected == ("Y",)


def test_an_infectious_hospital_counts_without_being_named():
    wards = story("S I 0.5*S*(I + H)/N; I H I; H R H/5", S=299, I=1)
    # A line of infection dies out with probability q = a b: it founds none that lasts from I, nor from H.
    q = 1 - exact.outbreak_probability(wards)
    assert q == pytest.approx(1 / (1 + 0.5 * (1 - q)) * 0.2 / (0.2 + 0.5 * (1 - q)))
    assert 1 - q == pytest.approx(0.746, abs=5e-4)
    sizes = GillespieModel(wards).final_sizes(2000, seed=1)
    assert sizes.mean() == pytest.approx((1 - q) * exact.final_size(wards), abs=4 * sizes.std() / 2000**0.5)


def test_a_stage_before_symptoms_counts_without_being_named():
    assert R0(story("S A 0.5*S*(A + I)/N; A I A/2; I R I/4", S=299, I=1)) == pytest.approx(3)


def test_a_latent_stage_counts_without_being_named():
    sizes = GillespieModel(story("S L 0.75*S*I/N; L I L/5; I R I/4", S=299, I=1)).final_sizes(2000, seed=1)
    mean = exact.final_size_distribution(sirlab.sir(0.75, 0.25, N=300)) @ range(301)
    assert mean == pytest.approx(188, abs=1)
    assert sizes.mean() == pytest.approx(mean, abs=4 * sizes.std() / 2000**0.5)


@pytest.mark.parametrize(
    "ask",
    [
        lambda epidemic: epidemic.R0(),
        exact.outbreak_probability,
        exact.final_size,
        lambda epidemic: GillespieModel(epidemic).run(),
        lambda epidemic: GillespieModel(epidemic).final_sizes(1),
    ],
)
def test_a_list_that_leaves_out_a_spreader_gives_no_answer_that_needs_it(ask):
    with pytest.raises(ValueError, match=r"infected=\['I', 'H'\]"):
        ask(story("S I 0.5*S*(I + H)/N; I H I; H R H/5", ["I"], S=299, I=1))


def test_cases_that_move_by_a_death_and_a_birth_are_not_counted_twice():
    halves = story("S E S*I/N; E - E; - I E; I R I/2", S=99, I=1)
    with pytest.raises(ValueError, match=r"Flow\('E', 'I', 'E'\)"):
        sirlab.ODEModel(halves).run(9).final_size()


def test_a_list_with_no_host_in_it_gives_no_final_size():
    zoonosis = story("A B A*B/99; B C B; S I S*B/99; I R I", ["B"], list("ABC"), A=99, B=9, S=99)
    with pytest.raises(ValueError, match="Add the infected hosts"):
        sirlab.ODEModel(zoonosis).run(9).final_size()
