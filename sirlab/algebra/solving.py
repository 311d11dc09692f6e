"""Equations solved as one would by hand: factorise, take each factor in turn, eliminate an unknown.

Parameters are taken to be general, so an expression in them alone is never 0.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement as Polynomial

State = dict[sp.Symbol, sp.Expr]
Steps = list[tuple[int, Polynomial]]  # each unknown in turn, by number, with the equation that gives it

MAX_TERMS, MAX_DEGREE = 500, 8  # past these a formula is slow to find, and of no use to read


@lru_cache(maxsize=128)
def solve(conditions: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]) -> list[State]:
    """Every state that makes all the conditions 0. A state leaves out the unknowns that are free.

    It raises NotImplementedError if it cannot find them all.
    """
    conditions = tuple(
        each.xreplace({x: sp.Rational(str(x)) for x in each.atoms(sp.Float)}) for each in conditions
    )
    if not all(condition.is_rational_function(*unknowns) for condition in conditions):
        return sp.solve(conditions, unknowns, dict=True)
    tops, bottoms = zip(*(sp.together(condition).as_numer_denom() for condition in conditions), strict=True)
    ring, parts = sp.sring([*unknowns, *tops, *bottoms], domain=sp.ZZ)
    xs = [ring.symbols.index(symbol) for symbol in unknowns]
    zero, nonzero = parts[len(unknowns) : -len(tops)], parts[-len(tops) :]
    states = [state for steps in _eliminate(zero, nonzero, xs) for state in _work_back(steps)]

    def is_special_case(state: State, family: State) -> bool:
        return len(family) < len(state) and all(
            sp.cancel((symbol - value).xreplace(state)) == 0 for symbol, value in family.items()
        )

    return [state for state in states if not any(is_special_case(state, other) for other in states)]


def _eliminate(zero: list[Polynomial], nonzero: list[Polynomial], xs: Sequence[int]) -> Iterator[Steps]:
    """The ways to make all of `zero` 0, and none of `nonzero`. No two ways share a solution."""

    def unknowns_in(polynomial: Polynomial) -> list[int]:
        degrees = polynomial.degrees()
        return [x for x in xs if degrees[x] > 0]

    if not all(nonzero):
        return
    nonzero = [factor for each in nonzero for factor in _factors(each) if unknowns_in(factor)]
    choices = [[f for f in _factors(each) if unknowns_in(f) and f not in nonzero] for each in zero if each]
    if not all(choices):
        return
    if not choices:
        yield []
        return
    zero = list(dict.fromkeys(math.prod(factors) for factors in choices))
    products = [factors for factors in choices if len(factors) > 1]
    if known := [factors[0] for factors in choices if len(factors) == len(factors[0]) == 1]:  # x = 0
        x = unknowns_in(known[0])[0]
        for steps in _eliminate([p.coeff_wrt(x, 0) for p in zero], [p.coeff_wrt(x, 0) for p in nonzero], xs):
            yield [(x, known[0]), *steps]
    elif products:
        zero.remove(math.prod(products[0]))
        for k, factor in enumerate(products[0]):
            yield from _eliminate([factor, *zero], nonzero + products[0][:k], xs)
    elif linear := [(x, each) for x in reversed(xs) for each in zero if each.degree(x) == 1]:
        # The simplest a*x + b = 0. Later unknowns go first, so that S, not R, is the one left free.
        sizes = [(len(unknowns_in(each.coeff_wrt(x, 1))), len(unknowns_in(each))) for x, each in linear]
        x, equation = linear[sizes.index(min(sizes))]
        a, b = equation.coeff_wrt(x, 1), equation.coeff_wrt(x, 0)
        zero.remove(equation)
        new_zero, new_nonzero = (
            [each.prem(equation, x) for each in group] for group in (zero, [a, *nonzero])
        )
        for steps in _eliminate(new_zero, new_nonzero, xs):
            yield [(x, equation), *steps]
        if unknowns_in(a):
            yield from _eliminate([a, b, *zero], nonzero, xs)
    elif len({x for each in zero for x in unknowns_in(each)}) > 1:
        raise NotImplementedError
    elif len(zero) == 1:  # two polynomials that do not factorise have no root in common
        yield [(unknowns_in(zero[0])[0], zero[0])]


@lru_cache(maxsize=1024)
def _factors(polynomial: Polynomial) -> list[Polynomial]:
    """The different factors that are not numbers and do not factorise, each with a positive leading term.

    SymPy is slow at this with many symbols. But where a*x + b has several factors, a or b reveals them.
    """
    if polynomial.is_ground:
        return []
    degrees = polynomial.degrees()
    if len(polynomial) > MAX_TERMS or max(degrees) > MAX_DEGREE:
        raise NotImplementedError
    shared = [x for x, lowest in zip(polynomial.ring.gens, polynomial.tail_degrees(), strict=True) if lowest]
    if not shared:
        parts = [
            polynomial.coeff_wrt(x, k) for x, degree in enumerate(degrees) if degree == 1 for k in (0, 1)
        ]
        if not parts:
            return [factor for factor, _ in polynomial.factor_list()[1]]
        shared = [factor for factor in _factors(min(parts, key=len)) if not polynomial % factor]
    if not shared:
        return [polynomial.primitive()[1] * polynomial.canonical_unit()]
    return list(dict.fromkeys(shared + _factors(polynomial.exquo(math.prod(shared)))))


def _factorised(top: Polynomial, bottom: Polynomial) -> sp.Expr:
    """top/bottom as a product."""
    terms = []
    for polynomial, power in ((top, 1), (bottom, -1)):
        for factor in _factors(polynomial):
            while not polynomial % factor:
                polynomial = polynomial.exquo(factor)
                terms.append(factor.as_expr() ** power)
        terms.append(polynomial.as_expr() ** power)
    return sp.Mul(*terms)


def _work_back(steps: Steps) -> Iterator[State]:
    """Solve the last equation, then each one before it. Only the last may have several roots."""
    state: State = {}
    roots: list[State] = [{}]
    solved: Steps = []
    for x, equation in reversed(steps):
        symbol = equation.ring.symbols[x]
        for y, known in solved:
            (equation,) = (factor for factor in _factors(equation.prem(known, y)) if factor.degree(x))
        coefficients = [equation.coeff_wrt(x, k) for k in range(equation.degree(x), -1, -1)]
        if len(coefficients) == 2:
            a, b = coefficients
            state[symbol] = _factorised(-b, a)
            solved.append((x, equation))
        else:
            roots = [
                {symbol: root}
                for root in _roots([_factorised(each, equation.ring.one) for each in coefficients])
            ]
    for root in roots:
        yield {x: value.xreplace(root) for x, value in state.items()} | root


def _roots(coefficients: list[sp.Expr]) -> list[sp.Expr]:
    if len(coefficients) > 3:
        return [polyroot(k, *coefficients) for k in range(len(coefficients) - 1)]
    a, b, c = coefficients
    return [(-b + sign * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (-1, 1)]


class polyroot(sp.Function):
    """`polyroot(k, a, b, c, d)` is root k, from 0 and the lowest, of a x^3 + b x^2 + c x + d, and so on.

    Beyond the quadratic there is no useful formula. It becomes a number once its coefficients are numbers.
    """

    @classmethod
    def eval(cls, k: sp.Integer, *coefficients: sp.Expr) -> sp.Expr | None:
        if not all(each.is_number for each in coefficients):
            return None
        roots = np.roots(np.array(coefficients, dtype=float))
        real = np.sort(roots[roots.imag == 0].real)
        return sp.Float(real[int(k)]) if k < len(real) else sp.nan
