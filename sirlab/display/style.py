"""One look for every figure: colour-blind-safe colours, and text for the back of a lecture hall.

Everything is set on the axes at hand, and Matplotlib's own settings are left as they were. If they give
light text, as "dark_background" does, `ink` and `paper` follow them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, islice, product
from typing import TYPE_CHECKING, Any

import matplotlib
from matplotlib.colors import to_rgb

from sirlab.results.trajectory import hosts_at_start
from sirlab.validation import one_of, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sirlab.results import Trajectory

LABEL_SIZE, TICK_SIZE, LINE_WIDTH = 15, 13, 2.5
MAX_ENTRIES = 20  # in a legend: more would leave no room for the axes

# The palette of Okabe and Ito.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7"
INK, GREY = "#222222", "#777777"
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 1)))

_COMPARTMENTS = {
    "S": (BLUE, "--"), "E": (ORANGE, ":"), "I": (VERMILION, "-"), "R": (GREEN, "-."),
    "V": (SKY, DASHES[4]), "D": (INK, DASHES[5]),
}  # fmt: skip
_WORDS = {
    "susceptible": "S", "exposed": "E", "infectious": "I", "infected": "I", "recovered": "R", "removed": "R",
    "vaccinated": "V", "dead": "D",
}  # fmt: skip
_SERIES_COLOURS = (INK, VERMILION, BLUE, GREEN, PURPLE, ORANGE, SKY)
_SERIES_DASHES = (*DASHES, "-")


def is_dark() -> bool:
    """Whether Matplotlib's style has light text, for a dark background."""
    return sum(to_rgb(matplotlib.rcParams["text.color"])) > 1.5


def ink(colour: str = INK) -> str:
    """A colour as it is, except that INK turns light on a dark background."""
    return "#EEEEEE" if colour == INK and is_dark() else colour


def paper() -> str:
    """The colour of an edge that sets a mark apart from what lies behind it."""
    return "black" if is_dark() else "white"


@contextmanager
def on_white() -> Iterator[None]:
    """Set a dark style's colours aside, for a picture that is always drawn on white."""
    settings: Any = matplotlib.rcParams
    usual: Any = matplotlib.rcParamsDefault
    # Not rc_context: it puts back every setting, and so would undo what another thread has set meanwhile.
    dark = {key: settings[key] for key in settings if key.endswith(("color", "cycle"))} if is_dark() else {}
    settings.update({key: usual[key] for key in dark})
    try:
        yield
    finally:
        settings.update(dark)


def style_of(compartment: str, among: Sequence[str] = ()) -> dict[str, Any]:
    """The course's colour and line style for a compartment: `ax.plot(t, I, **style_of("I"))`.

    `I_old`, `I2` and `Infected` take the colour of I. Pass all compartments as `among` to keep them apart.
    """
    names = list(dict.fromkeys([*among, compartment]))
    styles = {name: _COMPARTMENTS[name] for name in names if name in _COMPARTMENTS}
    for name in names:
        if name not in styles:
            family = usual_letter(name)
            colour, dashes = _COMPARTMENTS[family] if family else (PURPLE, "-")
            choices = [(colour, dashes), *product([colour], DASHES if family else [])]
            choices += [(c, d) for d in DASHES for c in (PURPLE, GREY, SKY, ORANGE, INK)]
            styles[name] = next((choice for choice in choices if choice not in styles.values()), choices[0])
    colour, dashes = styles[compartment]
    return {"color": ink(colour), "linestyle": dashes, "linewidth": LINE_WIDTH}


def usual_letter(name: str) -> str | None:
    """The usual compartment that a name belongs with: I for Infected, Ia, I12 and I_old."""
    short = _WORDS.get(name.lower(), name)
    is_usual = short[0] in _COMPARTMENTS and (short[1:2] in "_0123456789" or len(short) == 2)
    return short[0] if is_usual else None


def series_styles() -> cycle[dict[str, Any]]:
    """Styles for lines that differ by something other than compartment: a model, or a parameter."""
    pairs = zip(_SERIES_COLOURS, _SERIES_DASHES, strict=True)
    return cycle({"color": ink(colour), "linestyle": dashes} for colour, dashes in pairs)


def restart_series(ax: Axes) -> None:
    """Make plain `ax.plot` calls take the series styles in turn, from the first."""
    widths = [LINE_WIDTH] * len(_SERIES_COLOURS)
    ax.set_prop_cycle(color=list(map(ink, _SERIES_COLOURS)), linestyle=_SERIES_DASHES, linewidth=widths)


def axes(xlabel: str = "", ylabel: str = "", *, columns: int = 1, rows: int = 1, **options: Any) -> Any:
    """Empty axes in the course's style, or a flat list of them. Further keywords go to `pyplot.subplots`."""
    import matplotlib.pyplot as plt

    columns, rows = whole("columns", columns, minimum=1), whole("rows", rows, minimum=1)
    size = (8.5, 4.2) if columns == rows == 1 else (10, 0.6 + 3.2 * rows)
    options = {"figsize": size, "layout": "constrained", **options}
    _, grid = plt.subplots(rows, columns, squeeze=False, **options)
    for ax in grid.flat:
        dress(ax, xlabel, ylabel)
        restart_series(ax)
        if options.get("sharex") is True:
            ax.xaxis.label.set_visible(ax.get_subplotspec().is_last_row())
        if options.get("sharey") is True:
            ax.yaxis.label.set_visible(ax.get_subplotspec().is_first_col())
    return list(grid.flat) if grid.size > 1 else grid[0, 0]


def dress(ax: Axes | None, xlabel: str = "", ylabel: str = "") -> Axes:
    """Give axes (new ones if None) the course's look. Labels that they already have are kept."""
    if ax is None:
        return axes(xlabel, ylabel)
    ax.set_xlabel(ax.get_xlabel() or xlabel, fontsize=LABEL_SIZE)
    ax.set_ylabel(ax.get_ylabel() or ylabel, fontsize=LABEL_SIZE)
    ax.tick_params(labelsize=TICK_SIZE)
    for text in (ax.xaxis.offsetText, ax.yaxis.offsetText):
        text.set_fontsize(TICK_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, color="#383838" if is_dark() else "#E8E8E8", linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def legend(ax: Axes, where: str = "right", **options: Any) -> None:
    """Put the legend "right" of the axes or on "top" of them, where it covers no data; "none" removes it."""
    from matplotlib.lines import Line2D

    entries, second = dict[str, Any](), second_axis(ax)
    for each in filter(None, [ax, second]):
        handles, labels = each.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if len(entries) > MAX_ENTRIES:
        nothing = Line2D([], [], linestyle="")
        entries = dict(islice(entries.items(), MAX_ENTRIES - 1)) | {
            f"and {len(entries) - MAX_ENTRIES + 1} more": nothing
        }
    positions = {
        "right": {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + len(entries) // 11},
        "top": {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "ncols": 5 if second else 3,
            "columnspacing": 1.2,
            "borderaxespad": 0,
        },
        "none": {},
    }
    position: Any = positions[one_of("where", "top" if second and where == "right" else where, positions)]
    if (old := ax.get_legend()) is not None:
        old.remove()
    if entries and position:
        ax.legend(entries.values(), entries, **{"fontsize": TICK_SIZE, "frameon": False} | position | options)


def second_axis(ax: Axes, *, make: bool = False) -> Axes | None:
    """The axes on the right, for non-hosts."""
    mark = f"non-hosts of {id(ax)}"
    found = next((each for each in ax.figure.axes if each.get_gid() == mark), None)
    if found is None and make:
        found = dress(ax.twinx())
        found.set_gid(mark)
        found.grid(False)
        found.spines["right"].set_visible(True)
    return found


def plain(text: object) -> str:
    """Users' text as Matplotlib shows it letter for letter: `$` starts no formula, and `_` hides no label."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def time_label(run: Trajectory) -> str:
    return f"Time ({plain(run.time_unit)})" if run.time_unit else "Time"


def is_host(run: Trajectory, name: str) -> bool:
    return not (run.epidemic and run.epidemic.members[name][0] in run.epidemic.non_hosts)


def count_label(run: Trajectory, names: Sequence[str]) -> str:
    """The label of an axis that shows these compartments. Non-hosts have no unit that we know."""
    if not is_host(run, names[0]):
        return plain(", ".join(names)) if len(names) <= 4 else "Non-hosts"
    return f"{plain(names[0])} ({count_unit(run)})" if len(names) == 1 else count_unit(run).capitalize()


def count_unit(run: Trajectory) -> str:
    """Counts that add up to 1, and are not whole, are proportions of the population."""
    is_proportion = (
        run[run.compartments[0]].dtype.kind == "f" and abs(sum(hosts_at_start(run).values()) - 1) < 1e-9
    )
    return "proportion" if is_proportion else "people"
