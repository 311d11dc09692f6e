"""The arguments of `stratify`, which may be lists, dictionaries, arrays or pandas tables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from sirlab.algebra.expressions import as_expression
from sirlab.validation import number, one_of, shown

if TYPE_CHECKING:
    from sirlab.epidemic import Epidemic

Matrix = tuple[tuple[sp.Expr, ...], ...]
MAX_GROUPS = 100


def checked_sizes(groups: Any) -> dict[str, float]:
    if not hasattr(groups, "items") or not 0 < len(groups) <= MAX_GROUPS:
        raise ValueError(
            f"groups must give the name and size of 1 to {MAX_GROUPS} groups, as in "
            f"{{'young': 300, 'old': 700}}, not {shown(groups)}."
        )
    sizes = {str(name): number(f"The size of the group {name!r}", n, minimum=0) for name, n in groups.items()}
    if len(sizes) < len(groups):
        raise ValueError("Two of the groups have the same name. Give each its own.")
    if not any(sizes.values()):
        raise ValueError("Every group has the size 0. Put some people in at least one.")
    return sizes


def checked_matrix(argument: str, given: Any, groups: Collection[str]) -> Matrix | None:
    """A row and a column for each group, in their order. An entry is a number, or a formula in parameters."""
    if given is None:
        return None
    if hasattr(given, "columns"):
        given = _in_order(argument, given, list(groups))
    elif isinstance(given, Mapping):
        rows = _by_group(argument, given, groups)
        named = [_by_group(f"{argument}[{group!r}]", rows.get(group, {}), groups) for group in groups]
        given = [[row.get(group, 0) for group in groups] for row in named]
    table = np.array(given.toarray() if hasattr(given, "toarray") else given, dtype=object)
    if table.shape != (len(groups), len(groups)):
        found = "{} by {}".format(*table.shape) if table.ndim == 2 else shown(given)
        raise ValueError(
            f"{argument} must be {len(groups)} by {len(groups)}, with a row and a column for each group, "
            f"not {found}."
        )
    return tuple(
        tuple(_entry(f"{argument} from {a!r} to {b!r}", entry) for b, entry in zip(groups, row, strict=True))
        for a, row in zip(groups, table, strict=True)
    )


def right_way_round(contacts: Matrix, sizes: Mapping[str, float], transpose: bool | None) -> Matrix:
    """Two groups count the same meetings between them, so size[i] * contacts[i][j] should be symmetric."""
    if transpose is None and all(entry.is_number for row in contacts for entry in row):
        between = np.array(contacts, dtype=float) * (1 - np.eye(len(sizes)))
        as_given, swapped = (np.diag([*sizes.values()]) @ each for each in (between, between.T))
        if (
            abs(swapped - swapped.T).sum() < 0.02 * swapped.sum()
            and abs(as_given - as_given.T).sum() > 0.2 * as_given.sum()
        ):
            raise ValueError(
                "Only the transpose of contacts is reciprocal for groups of these sizes. contacts[i][j] must "
                "be the contacts of one person in group i, but DataFrame.to_dict() and some surveys put that "
                "person in the columns. Pass transpose=True to swap them, or transpose=False to keep them."
            )
    return tuple(zip(*contacts, strict=True)) if transpose else contacts


def _entry(role: str, value: Any) -> sp.Expr:
    try:
        entry = as_expression(value, "it")
    except ValueError as error:
        raise ValueError(f"The entry of {role} is wrong: {error}") from None
    if entry.is_number:
        number(f"The entry of {role}", entry, minimum=0)
    return entry


def _in_order(argument: str, table: Any, groups: list[str]) -> np.ndarray:
    """A DataFrame's entries by their labels. Unlabelled rows follow the columns, and the other way round."""
    rows, columns = ([str(label) for label in axis] for axis in (table.index, table.columns))
    unlabelled = [str(k) for k in range(len(groups))]
    if sorted(groups) != sorted(unlabelled):
        rows = rows if rows != unlabelled else columns if columns != unlabelled else groups
        columns = rows if columns == unlabelled else columns
    for what, labels in (("columns", columns), ("rows", rows)):
        if sorted(labels) != sorted(groups):
            odd = [repr(each) for each in (*labels, *groups) if labels.count(each) != groups.count(each)]
            raise ValueError(
                f"The {what} of {argument} must be labelled with each group's name once, but they do not "
                f"match at {', '.join(odd[:6])}. If they are in the order of the groups, add .to_numpy()."
            )
    return table.to_numpy()[np.ix_([*map(rows.index, groups)], [*map(columns.index, groups)])]


def checked_parameters(
    given: Any, plain: Epidemic, groups: Collection[str], in_matrices: set[str]
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The value of each parameter, then the values that only some group has."""
    if not hasattr({} if given is None else given, "items"):
        raise ValueError(
            f"parameters must be like {{'gamma': {{'young': 0.2, 'old': 0.1}}}}, not {shown(given)}."
        )
    shared, by_group = dict(plain.parameters), {}
    for name, value in () if given is None else given.items():
        one_of("A name in parameters", name, dict.fromkeys([*plain.parameters, *sorted(in_matrices)]))
        if not (hasattr(value, "items") or np.ndim(value)):
            shared[name] = value
        elif name == "N" or name in in_matrices:
            raise ValueError(f"{name} cannot differ by group. Give it one value.")
        else:
            by_group[name] = _by_group(f"parameters[{name!r}]", value, groups)
    for name in sorted(in_matrices - {*shared, "t"}):
        raise ValueError(
            f"An entry of contacts or moves uses {name!r}, which is not a parameter. Put a number there, or "
            f"give it a value: parameters={{{name!r}: ...}}."
        )
    return shared, by_group


def _by_group(role: str, values: Any, groups: Collection[str]) -> dict[str, Any]:
    if hasattr(values, "items"):
        return {one_of(f"A group in {role}", str(group), groups): value for group, value in values.items()}
    if np.ndim(values) != 1 or len(values) != len(groups):
        raise ValueError(f"{role} needs a value for each of the {len(groups)} groups, not {shown(values)}.")
    return dict(zip(groups, values, strict=True))
