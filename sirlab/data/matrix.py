"""A contact or adjacency matrix, which neither reader takes: how to tell one, and how to read it."""

from sirlab.data.numbers import is_number, rough_number
from sirlab.data.table import Table
from sirlab.data.words import has_no_count


def refuse_matrix(table: Table, otherwise: str) -> None:
    """A matrix has a row and a column of numbers for each name. `otherwise` names the way to insist."""
    header = table.header
    positions, names = list(table.columns.values()), table[next(iter(table.columns))]
    is_labelled = len(set(names)) == len(names) and set(names) <= set(header[1:])
    if is_labelled:
        positions = [header.index(name, 1) for name in names]
    elif (header and not header[0] and positions[0] == 0) or not all(map(_is_entry, names)):
        positions = positions[1:]
    is_ragged = table.separator == " " and len({len(row.cells) for row in table.rows}) > 1
    if not len(positions) == len(table.rows) > 1 or is_ragged:
        return
    cells = [[row.cell(position) for position in positions] for row in table.rows]
    if all(_is_entry(cell) for row in cells for cell in row) and (is_labelled or _is_unlike_a_list(cells)):
        raise table.error(
            f"this looks like a matrix. Read it with m = {_reading(table, positions, cells)}. Then use "
            "epidemic.stratify(sizes, m) for groups, or networkx.from_numpy_array(m) for people. If it is "
            f"not one, pass {otherwise}."
        )


def _reading(table: Table, positions: list[int], cells: list[list[str]]) -> str:
    """The pandas code that gives the numbers alone, whatever stands round them."""
    options = {"header": None, "skiprows": table.rows[0].number - 1, "nrows": len(cells)} | table.source
    if table.separator not in (",", None):
        options["sep"] = r"\s+" if table.separator == " " else table.separator
    if any("," in cell for row in cells for cell in row):
        options["decimal"] = ","
    if gaps := sorted({cell for row in cells for cell in row if has_no_count(cell)}):
        options["na_values"] = gaps
    run = range(positions[0], positions[0] + len(positions))
    arguments = ", ".join(f"{name}={value!r}" for name, value in options.items() if value != 0)
    code = f"pandas.read_{'csv' if table.separator else 'excel'}(path, {arguments})"
    return f"{code}[{run if positions == list(run) else positions}]{'.fillna(0)' if gaps else ''}.values"


def _is_entry(cell: str) -> bool:
    return is_number(cell) or has_no_count(cell)


def _is_unlike_a_list(cells: list[list[str]]) -> bool:
    """A short list of numbered people or days may be square by chance."""
    import numpy as np

    m = np.array([list(map(rough_number, row)) for row in cells])
    steps = np.diff(m[:, 0])
    is_numbered = (steps == (max(steps[0], 1) if len(steps) > 2 else 1)).all()
    if (m[:, :2] % 1).any():  # nobody is called 7.1
        return not is_numbered or bool(m[0, 0] % 1)
    is_assortative = bool((m.diagonal() == m.max(axis=1)).all())  # most contacts are within a group
    if len(m) == 2:
        return (is_assortative and not {*m[0]} & {*m[1]}) or m.tolist() == [[0, 1], [1, 0]]
    return not m.diagonal().any() or (m == m.T).all() or (not is_numbered and (is_assortative or len(m) > 3))
