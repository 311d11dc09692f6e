"""Writing a loop for one epidemic, by filling in a model's template with the epidemic's own names.

A template is Python with two additions, from the Jinja library: {{ x }} is replaced by x, and a line that
begins with % repeats or leaves out the lines below it. `x | f` passes x through f: the functions for that
are at the end of this file. A name of the user's that Python or the loop needs
for itself, such as lambda, gains an underscore.
"""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, wraps
from typing import Any, TypeVar

import sympy as sp

from sirlab.algebra import arithmetic
from sirlab.algebra.codegen import Formulas, Writer, literal
from sirlab.algebra.flows import flow_symbols
from sirlab.algebra.notation import t
from sirlab.algebra.system import System
from sirlab.engine import arrays, intervals, overdraft, sampling, sum_tree
from sirlab.engine.ceilings import ceilings_of

Written = TypeVar("Written")

# What a loop may call, and the module that it is imported from.
_IMPORTS = dict.fromkeys(["inf", "nan", "pi"], "math")
for _module in arithmetic, arrays, intervals, overdraft, sampling, sum_tree:
    for _name, _value in vars(_module).items():
        if getattr(_value, "__module__", None) == _module.__name__:
            _IMPORTS[_name] = _module.__name__


@dataclass
class FlowNames:
    """What a template can say about a flow. The examples are for infection in SIR."""

    number: int
    source: str | None  # S
    target: str | None  # I
    formula: str  # beta / N * S * I
    per_person: str  # beta / N * I
    ceiling: str  # a bound on the formula over a window of time
    is_safe: bool  # it cannot be negative, and it is 0 when its source is empty
    label: str  # SI
    _script: Script

    def __getitem__(self, letter: str) -> str:
        """`flow.n` in a template is the variable n_SI, `flow.rate` is rate_SI, and so on."""
        return self._script.variable((letter, self.number), f"{letter}_{self.label}")

    def move(self, people: object) -> str:
        """The line that moves people along the flow, such as S, I = S - 1, I + 1."""
        ends = {end: sign for end, sign in [(self.source, "-"), (self.target, "+")] if end}
        return f"{', '.join(ends)} = {', '.join(f'{end} {sign} {people}' for end, sign in ends.items())}"


@dataclass
class CompartmentNames:
    number: int
    name: str
    entries: list[FlowNames]
    exits: list[FlowNames]
    _script: Script

    def __getitem__(self, word: str) -> str:
        """`compartment.leaving` in a template is the variable leaving_S, and so on."""
        return self._script.variable((word, self.name), f"{word}_{self.name}")

    def __str__(self) -> str:
        return self.name

    def change(self, letter: str) -> str:
        """What it gains less what it loses, such as rate_SI - rate_IR."""
        terms = self._terms(letter)
        return terms.removeprefix(" + ") if self.entries else terms.replace(" - ", "-", 1) or "0"

    def after(self, letter: str) -> str:
        """Its count after a step, such as I + n_SI - n_IR."""
        return self.name + self._terms(letter)

    def _terms(self, letter: str) -> str:
        gains = "".join(f" + {flow[letter]}" for flow in self.entries)
        return gains + "".join(f" - {flow[letter]}" for flow in self.exits)


class Script:
    """One template, being filled in. `formulas` begins with a rate for each flow."""

    def __init__(self, template: str, system: System, formulas: Formulas | None = None) -> None:
        self.template, self.system, self.formulas = template, system, formulas or system.formulas
        self.hosts = sp.Add(*map(sp.Symbol, system.hosts))
        self.total = sp.Dummy("N")  # stands for that sum, where it can change
        self._taken = {*_words(template), *_IMPORTS, *keyword.kwlist, "t", "min", "max", "__debug__"}
        self._variables: dict[Hashable, str] = {t: "t"}
        for symbol in (*self.formulas.compartments, *self.formulas.parameters):
            self.name(symbol)
        self.writer = Writer(self.formulas, self.name)
        self._sum_of_hosts = self.writer.factor(self.hosts)

    def variable(self, meaning: Hashable, wanted: str) -> str:
        """The one variable for a meaning: the wanted name, or the nearest that is free."""
        if meaning not in self._variables:
            # Python reads a name in this normal form. A switch is named for its test, such as t < 30.
            name = unicodedata.normalize("NFKC", wanted) if wanted.isidentifier() else "switch"
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._variables[meaning] = name
        return self._variables[meaning]

    def name(self, atom: sp.Expr) -> str:
        return self.variable(atom, atom.name) if atom.is_Symbol else literal(atom)

    def with_total(self, text: str) -> str:
        """The text, with N in place of the sum of the hosts."""
        if not self._name_of_total:
            return text
        return text.replace(self._sum_of_hosts, self._name_of_total)

    def write(self, expression: sp.Expr) -> str:
        return self.with_total(self.writer.write(expression))

    @cached_property
    def flows(self) -> list[FlowNames]:
        found, ceilings = [], ceilings_of(self.formulas)
        labels = [symbol.name.removeprefix("n_") for symbol in flow_symbols(self.system.flows, "n")]
        for k, (flow, rate) in enumerate(zip(self.system.flows, self.formulas.expressions, strict=False)):
            source, target = (end and self.name(sp.Symbol(end)) for end in (flow.source, flow.target))
            formula, ceiling = self.write(rate), ceilings.write(rate, self.writer)
            is_safe = self._is_safe(self.system.formulas.expressions[k], flow.source)
            per_person = f"divide({formula}, {source})"
            if is_safe and source:
                per_person = self.write(rate / sp.Symbol(flow.source))
            texts = formula, per_person, self.with_total(ceiling)
            found.append(FlowNames(k, source, target, *texts, is_safe, labels[k], self))
        return found

    @cached_property
    def compartments(self) -> list[CompartmentNames]:
        found = []
        for k, name in enumerate(map(self.name, self.formulas.compartments)):
            entries = [flow for flow in self.flows if flow.target == name]
            exits = [flow for flow in self.flows if flow.source == name]
            found.append(CompartmentNames(k, name, entries, exits, self))
        return found

    def _is_safe(self, rate: sp.Expr, source: str | None) -> bool:
        """Whether a rate is a plain product. An Epidemic refuses a negative parameter in one of those."""
        factors, total = sp.Mul.make_args(rate), self.hosts
        plain = {total, *(1 / divisor for divisor in self.formulas.safe_divisors)}
        if source in self.system.hosts:
            plain.add(1 / total)
        if source is not None and sp.Symbol(source) not in factors:
            return False
        if any(f.is_Symbol and not f.name.isidentifier() for f in factors):  # floor(t - 5) can be negative
            return False
        return all(f.is_Symbol or f.is_positive or f in plain for f in factors)

    def fill(self, parameters: tuple[sp.Symbol, ...] | None = None, **more: Any) -> str:
        """The finished text. `more` holds any further values that the template speaks of."""
        symbols = self.formulas.parameters if parameters is None else parameters
        return render(
            self.template,
            flows=self.flows,
            compartments=self.compartments,
            hosts=[self.name(sp.Symbol(name)) for name in self.system.hosts],
            read_parameters=self._read_parameters(symbols),
            N=self._name_of_total,
            varies=self.formulas.depend_on_time,
            **more,
        )

    def _read_parameters(self, symbols: tuple[sp.Symbol, ...]) -> str:
        line = f"{_listed(map(self.name, symbols))} = parameters" if symbols else "# There are no parameters."
        switches = [each for each in symbols if not each.name.isidentifier()]
        return line + "".join(f"\n    # {self.name(each)} is {_meaning(each.name)}." for each in switches)

    @cached_property
    def _name_of_total(self) -> str | None:
        if self.system.closed or not self.hosts.is_Add:
            return None
        return (
            self.name(self.total) if any(each.has(self.hosts) for each in self.formulas.expressions) else None
        )


def _meaning(switch: str) -> str:
    return f"1 while {switch}, and else 0" if re.search(r"[<>]|^(Eq|Ne)\(", switch) else switch


def render(template: str, **values: Any) -> str:
    """A template, filled in, under the imports that it needs."""
    return _with_imports(_parsed(template).render(**values).strip() + "\n")


def once_for_each_structure(write: Callable[..., Written]) -> Callable[..., Written]:
    """Keep what write(system, ...) gives for all epidemics that differ only in their numbers."""
    written: dict[Hashable, Written] = {}

    @wraps(write)
    def recall(system: System, *options: Hashable) -> Written:
        key = system.flows, system.formulas, options
        if (found := written.get(key)) is None:
            found = written.setdefault(key, write(system, *options))
        return found

    return recall


@cache
def _parsed(template: str) -> Any:
    import jinja2

    library = jinja2.Environment(trim_blocks=True, undefined=jinja2.StrictUndefined)
    library.filters |= {"each": _each, "listed": _listed, "summed": _summed, "bracketed": _bracketed}
    return library.from_string(re.sub(r"(?m)^ *% (.*)", r"{% \1 %}", template))


def _each(items: list[Any], letter: str) -> list[str]:
    return [item[letter] for item in items]


def _summed(flows: list[FlowNames], letter: str) -> str:
    return " + ".join(_each(flows, letter))


def _bracketed(flows: list[FlowNames], letter: str) -> str:
    return f"({_summed(flows, letter)})" if len(flows) > 1 else _summed(flows, letter)


def _listed(names: Iterable[object]) -> str:
    """Names as a tuple without its brackets."""
    words = list(map(str, names))
    return f"{words[0]}," if len(words) == 1 else ", ".join(words)


def _words(text: str) -> set[str]:
    """The names in a text's Python, leaving out its comments, its docstrings and its template parts."""
    return set(re.findall(r"\w+", re.sub(r'(?m)(?s:""".*?""")|#.*|{{.*?}}|^ *%.*', " ", text)))


def _with_imports(text: str) -> str:
    by_module: dict[str, list[str]] = {}
    for name in sorted(_words(text) & _IMPORTS.keys()):
        by_module.setdefault(_IMPORTS[name], []).append(name)
    imports = "".join(
        f"from {module} import {', '.join(by_module[module])}\n" for module in sorted(by_module)
    )
    return f"{imports}\n\n{text}" if imports else text
