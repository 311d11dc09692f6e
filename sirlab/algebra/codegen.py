"""SymPy expressions printed as a Python function, and run on numbers or on arrays.

The source is built from the expression tree alone, never from the text that a user typed.
"""

import keyword
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from sirlab.algebra import arithmetic, intervals
from sirlab.algebra.notation import t

_ON_FLOATS: dict[str, Any] = vars(arithmetic) | vars(intervals) | {"__name__": "sirlab.printed"}
_ON_ARRAYS: dict[str, Any] = vars(np) | {
    "__name__": "sirlab.printed",
    "divide": lambda top, bottom: np.where(top, np.divide(top, bottom), 0),
    # These two also take the complex numbers with which slopes are found.
    "floor": lambda x: np.floor(np.real(x)),
    "mod": lambda x, period: np.mod(np.real(x), np.real(period)) + (x - np.real(x)),
}
_RESERVED = {*_ON_FLOATS, *keyword.kwlist, "state", "parameters", "t", "min", "max", "len", "__debug__"}


@dataclass(frozen=True)
class Formulas:
    """Expressions, with the symbols that they read from a state and from the parameters."""

    expressions: tuple[sp.Expr, ...]
    compartments: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    safe_divisors: frozenset[sp.Symbol] = frozenset()  # parameters that are known to stay above 0

    @cached_property
    def depend_on_time(self) -> bool:
        return any(expression.has(t) for expression in self.expressions)


class Printer(PythonCodePrinter):
    """Prints one function of (state, parameters, t), in the epidemic's own names.

    A name that Python needs, such as lambda, gains an underscore. Each quotient and each call gets a line of
    its own, so it is worked out once however many rates share it.
    """

    functions = _ON_FLOATS

    def __init__(self, formulas: Formulas) -> None:
        super().__init__({"order": "none", "fully_qualified_modules": False})
        self.formulas = formulas
        self.lines: list[str] = []
        self._taken = {*_RESERVED, *self.functions}
        self._homes = {X: f"state[{k}]" for k, X in enumerate(formulas.compartments)}
        self._homes |= {symbol: f"parameters[{k}]" for k, symbol in enumerate(formulas.parameters)}
        self._order = {X: k for k, X in enumerate(formulas.compartments)}
        self._products: dict[sp.Expr, tuple[list[str], ...]] = {}
        self._variables: dict[Any, str] = {t: "t"}  # for each symbol, and each text that is shared

    def write(self, expression: sp.Basic) -> str:
        return self._print(expression)

    def assign(self, wanted: str, text: str) -> str:
        """Add a line that gives the text's value a name, and return that name."""
        self.lines.append(f"{(name := self._free(wanted))} = {text}")
        return name

    def function(self, name: str, result: str) -> Any:
        """The finished function. Its source is in `.text`."""
        self.lines.append(f"return {result}")
        reads = [
            f"{self._variables[symbol]} = {home}" + ("" if symbol.name.isidentifier() else f"  # {symbol}")
            for symbol, home in self._homes.items()
            if symbol in self._variables
        ]
        text = "\n    ".join([f"def {name}(state, parameters, t):", *reads, *self.lines]) + "\n"
        exec(text, namespace := dict(self.functions))
        namespace[name].text = text
        return namespace[name]

    def _free(self, wanted: str) -> str:
        # Python reads a name in this normal form. A switch is named for its test, such as t < 30.
        name = unicodedata.normalize("NFKC", wanted) if wanted.isidentifier() else "switch"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _call(self, function: str, *arguments: str) -> str:
        if (text := f"{function}({', '.join(arguments)})") not in self._variables:
            self._variables[text] = self.assign(f"part_{len(self.lines) + 1}", text)
        return self._variables[text]

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        if symbol not in self._variables:
            self._variables[symbol] = self._free(symbol.name)
        return self._variables[symbol]

    def _print_Float(self, number: sp.Expr) -> str:
        return repr(float(number))

    def _print_Function(self, call: sp.Expr) -> str:
        return self._call(call.func.__name__.lower(), *map(self._print, call.args))

    def _print_Add(self, node: sp.Expr, order: None = None) -> str:
        gains_first = sorted(map(self._print, node.args), key=lambda term: term.startswith("-"))
        return " + ".join(gains_first).replace(" + -", " - ")

    def _print_Pow(self, node: sp.Expr) -> str:
        if node.exp.is_negative:
            return self._print_Mul(node)
        if node.exp is sp.S.Half:
            return self._call("sqrt", self._print(node.base))
        return self._call("power", *map(self._print, node.args))

    def _print_Mul(self, node: sp.Expr) -> str:
        """Constants come first, as in beta / N * S * I. A divisor that may be 0 goes to `divide`."""
        number, rest = node.as_coeff_Mul()
        if rest not in self._products:  # groups repeat each product, with other numbers
            self._products[rest] = self._factors_of(rest)
        constants, divisors, counts = self._products[rest]
        size = float(number)
        constants = constants if abs(size) == 1 else [repr(abs(size)), *constants]
        first, last = (constants, counts) if constants else (counts or ["1"], [])
        return "-" * (size < 0) + " * ".join([" / ".join([" * ".join(first), *divisors]), *last])

    def _factors_of(self, product: sp.Expr) -> tuple[list[str], ...]:
        """Its constants, its safe divisors, and the factors that depend on the state."""
        constants: list[str] = []
        divisors: list[str] = []
        above: list[str] = []
        below: list[str] = []
        for factor in sorted(sp.Mul.make_args(product), key=lambda each: self._order.get(each, -1)):
            changes = not factor.free_symbols.isdisjoint(self._order)
            if not (factor.is_Pow and factor.exp.is_negative):
                (above if changes else constants).append(self._factor(factor))
            elif changes:
                below.append(self._factor(factor**-1))
            elif factor**-1 in self.formulas.safe_divisors:
                divisors.append(self._print(factor.base))
            else:
                constants.append(self._call("divide", "1", self._print(factor**-1)))
        counts = [self._call("divide", " * ".join(above) or "1", " * ".join(below))] if below else above
        return constants, divisors, counts

    def _factor(self, node: sp.Expr) -> str:
        return f"({self._print(node)})" if node.is_Add or node.is_Mul else self._print(node)

    _print_Dummy = _print_Symbol
    _print_Integer = _print_Zero = _print_Half = _print_Rational = _print_Exp1 = _print_Float
    _print_exp = _print_log = _print_sin = _print_cos = _print_floor = _print_Mod = _print_Function


class _ArrayPrinter(Printer):
    """The same for NumPy's arrays, which need a call where Python has a keyword."""

    functions = _ON_ARRAYS

    def _print_Piecewise(self, node: sp.Piecewise) -> str:
        text = self._print(node.args[-1].expr)
        for value, test in reversed(node.args[:-1]):
            text = self._call("where", self._print(test), self._print(value), text)
        return text

    def _print_Min(self, node: sp.Basic) -> str:
        name = {sp.Min: "minimum", sp.Max: "maximum", sp.And: "logical_and", sp.Or: "logical_or"}[node.func]
        return reduce(lambda a, b: self._call(name, a, b), map(self._print, node.args))

    def _print_Not(self, node: sp.Basic) -> str:
        return self._call("logical_not", self._print(node.args[0]))

    _print_Max = _print_And = _print_Or = _print_Min


def as_tuple(texts: Iterable[str]) -> str:
    items = list(texts)
    return ", ".join(items) if items[1:] else f"({''.join(f'{item},' for item in items)})"


@lru_cache(maxsize=256)
def as_function(formulas: Formulas, arrays: bool = False) -> Callable[..., tuple[Any, ...]]:
    """function(state, parameters, t), which gives the formulas' values."""
    printer = _ArrayPrinter(formulas) if arrays else Printer(formulas)
    return printer.function("values", as_tuple(map(printer.write, formulas.expressions)))


def evaluate(formulas: Formulas, x: Sequence[Any] | np.ndarray, p: Any, time: Any) -> np.ndarray:
    """The formulas' values, a row for each. Any of the inputs may be an array of cases."""
    x, p = ([np.asarray(each, dtype=float) for each in values] for values in (x, p))
    time = np.asarray(time, dtype=float)
    with np.errstate(all="ignore"):
        found = as_function(formulas, arrays=True)(x, p, time)
    values = np.empty((len(found), *np.broadcast_shapes(time.shape, *{each.shape for each in x + p})))
    for row, value in enumerate(found):
        values[row] = value
    return values
