"""Many formulas as a few shapes, with tables that say what fills each one.

Flows that are made for many groups or towns come in a few shapes, such as parameter * compartment. Each shape
is written once, with a slot for each compartment, parameter and number in it.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import Formulas, Writer, literal
from sirlab.algebra.notation import t

LONG_SUM = 5  # terms: a longer sum is a loop, which compiles far sooner

FORMULAS = """
% for text, width in sums
def sum_{{ loop.index0 }}(at, state, parameters, t):
    total = 0.0
    for _ in range(SLOT[at - 1]):  # the number of terms comes before their slots
        total += {{ text }}
        at += {{ width }}
    return total


% endfor
# SOURCE[k] and TARGET[k] are the ends of flow k. The last compartment is the world outside.
# Formula k has the shape SHAPE[k]. SLOT says what fills it, from the entry FIRST_SLOT[k] on.
def formula(k, state, parameters, t):
    at = FIRST_SLOT[k]
    % for text, example in shapes
    if SHAPE[k] == {{ loop.index0 }}:  # like {{ example | truncate(90) }}
        return {{ text }}
    % endfor
    return nan


"""

Spelling = Callable[[Writer], str]  # writes one formula


def spellings_of(expressions: Sequence[sp.Expr]) -> list[Spelling]:
    return [partial(_write, each) for each in expressions]


def _write(expression: sp.Expr, writer: Writer) -> str:
    return writer.write(expression)


def as_shapes(
    formulas: Formulas, spellings: Sequence[Spelling]
) -> tuple[dict[str, list], dict[str, np.ndarray]]:
    """What FORMULAS is filled in with, and the tables that it reads."""
    writer = _SlotWriter(formulas)
    shapes: dict[str, str] = {}  # each one's text, and an example
    texts, first_slots = [], []
    for spell in spellings:
        text, slots = writer.shape_of(spell)
        texts.append(text)
        first_slots.append(writer.store(slots))
        if text not in shapes:
            shapes[text] = spell(
                Writer(formulas, lambda atom: atom.name if atom.is_Symbol else literal(atom))
            )
    numbers = {text: number for number, text in enumerate(shapes)}
    return {"shapes": list(shapes.items()), "sums": writer.sums}, {
        "SHAPE": np.array([numbers[text] for text in texts]),
        "FIRST_SLOT": np.array(first_slots),
        "SLOT": np.array(writer.table, np.uint32),  # unsigned, so that numba need not allow for negatives
        "NUMBER": np.array(writer.numbers, float),
    }


class _SlotWriter(Writer):
    """Writes each compartment, parameter and number of a formula as a slot, and notes what fills it."""

    def __init__(self, formulas: Formulas) -> None:
        super().__init__(formulas, self._slot_for)
        self.table: list[int] = []
        self.numbers: list[float] = []
        self.sums: list[tuple[str, int]] = []  # the shape of each kind of term, and how many slots it has
        self._slots: list[int] = []  # of the formula or term that is being written
        self._homes = {symbol: ("state", k) for k, symbol in enumerate(formulas.compartments)}
        self._homes |= {symbol: ("parameters", k) for k, symbol in enumerate(formulas.parameters)}

    def shape_of(self, spell: Spelling) -> tuple[str, list[int]]:
        outer, self._slots = self._slots, []
        text = spell(self)
        slots, self._slots = self._slots, outer
        return text, slots

    def store(self, slots: list[int]) -> int:
        self.table += slots
        return len(self.table) - len(slots)

    def write(self, node: sp.Basic) -> str:
        if not (node.is_Add and len(node.args) > LONG_SUM):
            return super().write(node)
        kinds: dict[tuple[str, int], list[list[int]]] = {}
        for text, slots in map(self.shape_of, spellings_of(node.args)):
            kinds.setdefault((text, len(slots)), []).append(slots)
        calls = []
        for kind, terms in sorted(kinds.items()):
            if kind not in self.sums:
                self.sums.append(kind)
            first = 1 + self.store([len(terms), *(slot for term in terms for slot in term)])
            calls.append(f"sum_{self.sums.index(kind)}({self._slot(first)}, state, parameters, t)")
        return " + ".join(calls)

    def _slot_for(self, atom: sp.Expr) -> str:
        if atom == t:
            return "t"
        if atom not in self._homes:
            self._homes[atom] = "NUMBER", len(self.numbers)
            self.numbers.append(float(atom))
        array, index = self._homes[atom]
        return f"{array}[{self._slot(index)}]"

    def _slot(self, content: int) -> str:
        self._slots.append(content)
        return f"SLOT[at + {len(self._slots) - 1}]"
