"""Rate text, the code made from it, and its bounds, against Python's own arithmetic."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sirlab import Epidemic, Flow, GillespieModel
from sirlab.algebra.ceilings import ceilings_of
from sirlab.algebra.codegen import Formulas, as_function, evaluate
from sirlab.algebra.notation import as_text, latex
from sirlab.algebra.rate_text import parse_rate

S, I, E, N, t, beta = sp.symbols("S I E N t beta")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)


def grown(parts):
    # Every form is defined for all real values. The odd thresholds keep tests off exact ties.
    forms = [
        *("({} + {})", "({} - {})", "({} * {})", "({} / (1 + ({})**2))", "(-{})", "({})**2", "({})**3"),
        *("sin({})", "cos({})", "exp(sin({}))", "log(1 + ({})**2)", "sqrt(1 + ({})**2)", "2**cos({})"),
        *("min({}, {})", "max({}, {})", "({} if t < 1.37 else {})", "({} if sin(3*t) >= 0.21 else {})"),
        *("({} if 0.53 < t*t <= 4.1 and not S > 2.9 else {})", "({} if t > 2.3 or I*t < beta else {})"),
    ]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


leaves = st.sampled_from(["t", "t", "(t - 1)", "S", "I", "beta", "2", "0.3", "pi"])
texts = grown(st.recursive(leaves, grown, max_leaves=6))
moments = st.integers(0, 300).map(lambda k: k / 97)


def in_python(text, time):
    return eval(text, {**vars(math), "S": 2.5, "I": 1.25, "beta": 0.7, "t": time})


def formulas_of(text):
    assume(text.count("(") <= 30)
    try:
        return Formulas((parse_rate(text),), (S, I), (beta,))
    except ValueError as error:
        assume("nested" not in str(error))
        raise


def ceiling(formulas, start, end):
    ceilings = ceilings_of(formulas)
    return abs(as_function(ceilings.formulas)([2.5, 1.25], ceilings.parameters([0.7], start, end), start)[0])


@seeded
@given(texts, moments)
def test_text_and_generated_code_agree_with_python(text, time):
    formulas = formulas_of(text.replace("**", "^"))
    expected = pytest.approx(in_python(text, time), rel=1e-7, abs=1e-9)
    assert as_function(formulas)([2.5, 1.25], [0.7], time) == (expected,)
    assert evaluate(formulas, [[2.5] * 2, 1.25], [0.7], time)[0].tolist() == [expected] * 2
    assert in_python(as_text(formulas.expressions[0]), time) == expected


@seeded
@given(texts, moments, st.sampled_from([0.01, 0.3, 4]))
def test_the_ceiling_is_never_below_the_rate_and_closes_on_it(text, start, width):
    formulas = formulas_of(text)
    highest = max(abs(in_python(text, time)) for time in np.linspace(start, start + width, 40))
    assert ceiling(formulas, start, start + width) >= highest - 1e-9 * (1 + abs(highest))
    assert ceiling(formulas, start, start + 1e-10) == pytest.approx(
        abs(in_python(text, start)), rel=1e-4, abs=1e-4
    )


@pytest.mark.parametrize(
    ("text", "highest"),
    [
        ("1/(t - 1)^2", math.inf),
        ("1 - (t - 1)^2", 1),
        ("exp(-(t - 1)^2)", 1),
        ("sqrt(t)", 2**0.5),
        ("t^t", 4),
    ],
)
def test_the_ceiling_sees_poles_and_summits_inside_the_window(text, highest):
    assert ceiling(Formulas((parse_rate(text),), (S, I), (beta,)), 0.0, 2.0) == pytest.approx(highest)


@pytest.mark.parametrize(
    "name", ["S", "E", "I", "N", "O", "Q", "beta", "gamma", "lambda", "zeta", "in", "β", "_0"]
)
def test_every_name_is_a_plain_symbol(name):
    assert parse_rate(f"2*{name}^2") == 2 * sp.Symbol(name) ** 2


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("I*S*beta/N", r"\frac{{\beta} S I}{N}"),
        ("E*lambda", r"{\lambda} E"),
        ("gamma_1*I", r"{\gamma}_{1} I"),
        ("β*in_bed", r"\mathrm{in\_bed}\,β"),
    ],
)
def test_latex_reads_like_a_textbook(text, typeset):
    assert latex(parse_rate(text), ["S", "E", "I"]) == typeset


def test_text_pasted_from_a_document():
    assert parse_rate(" beta × S·I\n − 1e-3") == beta * S * I - 0.001


@pytest.mark.parametrize(
    "text",
    [
        "beta*S*I/N",
        "S*(beta if t < 30 else 0.1 if t < 60 else 0)",
        "max(0, min(gamma*I, 20))",
        "S if (t > 1 and I != 2) or not (I == 3 and t < 9) else exp(1)",
        "0.1234567890123456*S^1.5/(1 + lambda*sqrt(I))",
        "S*(1 + cos(2*pi*t))",
    ],
)
def test_a_flow_reads_back_from_its_repr(text):
    flow = Flow("S", "I", text)
    assert eval(repr(flow)) == flow


def test_a_flow_shows_its_rate_as_people_write_it():
    assert repr(Flow("S", "I", "I/N*S*beta")) == "Flow('S', 'I', 'beta*S*I/N')"


def test_nothing_is_run_as_code(tmp_path):
    marker = tmp_path / "marker"
    for text in [f"open({str(marker)!r}, 'w')", "I.real", "[I][0]", "(lambda: 1)()", "(x := 1)", "'I'"]:
        with pytest.raises(ValueError, match="Cannot read the rate"):
            parse_rate(text)
    assert not marker.exists()


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("2 beta", r"every product with \*"),
        ("", "not a complete formula"),
        ("beta*(S", "close every bracket"),
        ("S if t < 3", "its 'else'"),
        ("beta(S + I)", r"beta\*\(...\)"),
        ("epx(t)", "Did you mean 'exp'"),
        ("0,5*I", "with a point"),
        ("log(I, 2)", "one value"),
        ("I if t else 0", "comparison"),
        ("I/0", "divides by zero"),
        ("I if (-8)^(1/3) < 1 else 0", "root or logarithm of a negative"),
        ("I+" * 100_000 + "I", "longer than"),
        ("(" * 50 + "I" + ")" * 50, "nested"),
        ("-" * 500 + "I", "operations"),
        ("9^9^9^9", "tower"),
        ("a^b^c^d", "tower"),
        ("((9^99)^99)^99", "too large"),
        ("exp(exp(exp(exp(9))))", "too large"),
        ("exp(10^99*log(2))", "power above"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_text_is_refused_with_advice(text, advice):
    with pytest.raises(ValueError, match=advice):
        parse_rate(text)


@pytest.mark.parametrize(
    "text",
    [
        "I*(a + b + c + S/N)^100",
        "I if (t + a + b + c + 1)^100 > 2 else 0",
        "sin(" * 11 + "I" + ")" * 11,
        " else ".join(f"{k}*I if t < {k}" for k in range(1, 45)) + " else 0",
    ],
    ids=["power", "power in a test", "nested", "many cases"],
)
def test_awkward_text_that_is_accepted_can_be_derived_and_shown(text):
    flows = [Flow("S", "I", f"S*({text})"), Flow("I", "S", "I")]
    epidemic = Epidemic(flows, dict.fromkeys("abc", 0.01), {"S": 9, "I": 1})
    assert 0 <= epidemic.value(epidemic.R0()) < math.inf
    assert r"\frac{dS}{dt}" in epidemic._repr_latex_()
    assert eval(repr(epidemic)).rates([9, 1]) == pytest.approx(epidemic.rates([9, 1]))


def test_nested_fractions_give_short_code_that_every_engine_runs():
    text = "(" * 11 + "I" + "".join(f" + {k + 1})/S" for k in range(11))
    formulas, expected = Formulas((parse_rate(text),), (S, I), (beta,)), in_python(text, 0)
    assert len(as_function(formulas).text) < 1500
    assert evaluate(formulas, [2.5, 1.25], [0.7], 0)[0] == pytest.approx(expected)
    imports = Epidemic([Flow(None, "R", text)], {}, {"S": 2, "I": 1, "R": 0})
    mean = 1000 * imports.value(text)
    assert GillespieModel(imports).run(1000, seed=1)["R"][-1] == pytest.approx(mean, abs=4 * mean**0.5)


def test_ln_and_log_are_both_the_natural_logarithm():
    assert parse_rate("ln(S)") == parse_rate("log(S)") == sp.log(S)
