"""Any one group of a stratified epidemic, called i, in symbols. C holds the contacts, and M the moves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from sirlab.algebra.flows import drift
from sirlab.algebra.mixing import Mixing, in_group
from sirlab.algebra.notation import N

if TYPE_CHECKING:
    from sirlab.epidemic import Epidemic, Flow


class sum_j(sp.Function):
    """The sum over all groups j."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        term = printer._print(self.args[0])
        text = rf"\sum_j \left({term}\right)" if self.args[0].is_Add else rf"\sum_j {term}"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text

    def sort_key(self, order: Any = None) -> Any:
        """It goes last in a product, so that it is clear how far it reaches."""
        return (9, 0, "sum"), *super().sort_key(order)[1:]


def typical_group(epidemic: Epidemic) -> tuple[list[Flow], list[str]]:
    """The flows within the group, and its compartments."""
    strata = epidemic.strata
    assert strata
    plain, other = strata.plain, "i" if strata.apart else "j"
    own = [
        name
        for name in plain.parameters
        if any(in_group(name, g) in epidemic.parameters for g in strata.labels.values())
    ]
    mixing = Mixing(
        plain.system,
        "i",
        sizes={label: sp.Symbol(in_group("N", label)) for label in "ij"},
        contacts=strata.contacts and {other: sp.Symbol(f"C_i{other}")} or None,
        apart=strata.apart,
        proportion=sp.Symbol("N_i") / N,
        own_parameters=frozenset(map(sp.Symbol, own)),
        add_up=lambda *terms: sum_j(terms[-1]),
    )
    return [*map(mixing.flow, plain.flows)], [in_group(name, "i") for name in plain.compartments]


def typical_changes(epidemic: Epidemic) -> dict[str, sp.Expr]:
    """The right-hand side of each of the group's equations."""
    (flows, names), strata = typical_group(epidemic), epidemic.strata
    changes = dict(zip(names, drift(flows, names), strict=True))
    for name in strata.plain.hosts if strata and strata.moves else ():
        here, there = (sp.Symbol(in_group(name, label)) for label in "ij")
        changes[here.name] += sum_j(sp.Symbol("M_ji") * there - sp.Symbol("M_ij") * here)
    return changes
