"""An epidemic's flow diagram."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import sympy as sp
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from sirlab.algebra.notation import latex, latex_name
from sirlab.display.style import ink, plain, style_of
from sirlab.epidemic import Flow
from sirlab.epidemic.typical import typical_group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sirlab.epidemic import Epidemic

# Lengths are in inches, which are also the units of the axes.
RATE_SIZE, NAME_SIZE, BOX_HEIGHT, ROW_GAP = 17, 22, 0.7, 2.0
MAX_FLOWS = 60  # a diagram with more cannot be read

Cells = dict[str, tuple[int, int]]  # each compartment's column and row
Route = tuple[np.ndarray, int]  # an arrow's points, and the better side for its label: right (1) or left (-1)


class _Label(NamedTuple):
    text: str
    width: float
    height: float


class Subject(NamedTuple):
    flows: Sequence[Flow]
    compartments: Sequence[str]


def subject_of(epidemic: Epidemic) -> Subject:
    return Subject(*(typical_group(epidemic) if epidemic.strata else (epidemic.flows, epidemic.compartments)))


def fits(subject: Subject) -> bool:
    return max(len(subject.flows), len(subject.compartments)) <= MAX_FLOWS


def draw_diagram(epidemic: Epidemic, ax: Axes | None) -> Axes:
    import matplotlib.pyplot as plt

    if not fits(subject := subject_of(epidemic)):
        raise ValueError(
            f"A diagram has room for {MAX_FLOWS} flows or compartments. Use equations() instead."
        )
    own = ax or plt.figure().add_axes((0, 0, 1, 1))
    draw(subject, own, resize=ax is None)
    return own


def draw(subject: Subject, ax: Axes, resize: bool) -> None:
    labels = [_rate_label(flow, subject) for flow in subject.flows]
    titles = {name: _formula(latex_name(name), NAME_SIZE, plain(name)) for name in subject.compartments}
    half_box = np.array([max(0.8, *(title.width + 0.3 for title in titles.values())), BOX_HEIGHT]) / 2
    cells = _layout(subject)
    centres = _centres(subject, cells, 2 * half_box[0], [label.width for label in labels])
    page = _Page(cells, centres, half_box)
    arrows = page.place_flows(subject.flows, labels)

    corners = np.concatenate([page.ink, page.middles - page.halves, page.middles + page.halves])
    low, high = corners.min(axis=0) - 0.15, corners.max(axis=0) + 0.15
    if resize and isinstance(ax.figure, Figure):
        ax.figure.set_size_inches(*(high - low))
    room = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi
    scale = min(*(room / (high - low)), 1)  # in small axes, text and lines shrink with the boxes
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.axis("off")

    def write(text: str, spot: np.ndarray, size: int) -> None:
        ax.text(spot[0], spot[1], text, fontsize=size * scale, ha="center", va="center", color=ink())

    for name, centre in centres.items():
        colour = style_of(name, subject.compartments)["color"]
        ax.add_patch(FancyBboxPatch(
            tuple(centre - half_box), 2 * half_box[0], BOX_HEIGHT, boxstyle="round,pad=0,rounding_size=0.12",
            facecolor=to_rgba(colour, 0.2), edgecolor=colour, linewidth=2.5 * scale,
        ))  # fmt: skip
        write(titles[name].text, centre, NAME_SIZE)
    for (line, spot), label in zip(arrows, labels, strict=True):
        ax.add_patch(FancyArrowPatch(
            path=Path(np.delete(line, [-3, -2], axis=0)),  # the head needs a last stretch of some length
            arrowstyle="-|>", mutation_scale=20 * scale, linewidth=1.8 * scale, color=ink(), snap=False,
        ))  # fmt: skip
        write(label.text, spot, RATE_SIZE)


class _Page:
    """What is drawn so far: rectangles (boxes and labels), and the points of the arrows."""

    def __init__(self, cells: Cells, centres: dict[str, np.ndarray], half_box: np.ndarray) -> None:
        self.cells, self.centres, self.half_box = cells, centres, half_box
        self.middles = np.array(list(centres.values()))  # of the rectangles
        self.halves = np.tile(half_box, (len(centres), 1))  # half their widths and heights
        self.ink = np.empty((0, 2))  # the points of the arrows

    def place_flows(self, flows: Sequence[Flow], labels: list[_Label]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each flow's line and the spot for its label. Short arrows choose first, births and deaths last."""

        def turn(k: int) -> tuple[int, int]:
            flow = flows[k]
            if not (flow.source and flow.target):
                return 2, 0
            across, down = abs(np.subtract(self.cells[flow.source], self.cells[flow.target]))
            return int(across > 1), across + 2 * down

        placed, seen = {}, Counter[tuple]()
        for k in sorted(range(len(flows)), key=turn):
            flow, label = flows[k], labels[k]
            ends = [name for name in (flow.source, flow.target) if name]
            if len(ends) == 2:
                routes = self._between(ends[0], ends[1], repeat=seen[flow.source, flow.target])
            else:
                routes = self._in_or_out(ends[0], leaving=flow.target is None)
            seen[flow.source, flow.target] += 1
            half = np.array([label.width, max(label.height, 0.56 if "frac" in label.text else 0.3)]) / 2
            placed[k] = self._place(((self._trimmed(line, ends), side) for line, side in routes), half)
        return [placed[k] for k in range(len(flows))]

    def _between(self, source: str, target: str, repeat: int) -> list[Route]:
        """Routes from box to box, the plainest first. `repeat` arrows already join the two."""
        start, end = self.centres[source], self.centres[target]
        side = (
            1 if end[1] < start[1] or end[0] < start[0] else -1
        )  # above a level arrow, either way it points
        bows = [size * sign for size in (0.6, 1, 1.5, 2, 2.6, 3.3) for sign in (-side, side)]
        left, right = sorted([start[0], end[0]])
        if start[1] == end[1] and any(y == start[1] and left < x < right for x, y in self.middles):
            # Over the top of the boxes between, which leaves room for deaths below.
            bows = [size * sign for sign in (side, -side) for size in (1.5, 2, 2.6, 3.3)]
        return [(_curve(start, end, bow), int(np.sign(bow)) or side) for bow in (0.6 * repeat, *bows)]

    def _in_or_out(self, name: str, leaving: bool) -> list[Route]:
        """Straight routes. Deaths go down if they can; births come from the left edge, or else from above."""
        if leaving:
            best, side = (0.0, -1.15), -1
        else:
            best, side = ((-1.6, 0.0), -1) if self.cells[name][0] == 0 else ((0.0, 1.15), 1)
        ways = [best, *product([0, -1.3, 1.3], [-1.15, 1.15]), (-1.6, 0), (1.6, 0)]
        lines = [_curve(self.centres[name], self.centres[name] + way, 0) for way in ways]
        return [(line if leaving else line[::-1], side) for line in lines]

    def _trimmed(self, line: np.ndarray, ends: list[str]) -> np.ndarray:
        """The points of a line that lie outside the boxes at its ends."""
        boxes = np.array([self.centres[name] for name in ends])
        return line[(abs(line[:, None] - boxes) > self.half_box + 0.04).any(axis=2).all(axis=1)]

    def _place(self, routes: Iterator[Route], half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take the first line and label that touch nothing, or else those that touch least."""
        options = []
        for line, side in routes:
            touches = 10 * _near(line, self.middles, self.halves + 0.03) + _near(line[::3], self.ink, 0.08)
            for fraction, sign in product([0.5, 0.65, 0.35], [side, -side]):
                at = round(fraction * (len(line) - 1))
                along = line[at + 1] - line[at - 1]
                outward = sign * np.array([along[1], -along[0]]) / np.hypot(*along)
                spot = line[at] + outward * (0.08 + abs(outward) @ half)
                covered = 30 * _near(spot, self.middles, self.halves + half + 0.03)
                covered += 10 * _near(spot, np.concatenate([self.ink, line]), half + 0.04)
                options.append((touches + covered, line, spot))
            if any(cost == 0 for cost, _, _ in options):
                break
        _, line, spot = min(options, key=lambda option: option[0])
        self.ink = np.concatenate([self.ink, line])
        self.middles, self.halves = np.vstack([self.middles, spot]), np.vstack([self.halves, half])
        return line, spot


def _near(points: np.ndarray, others: np.ndarray, reach: np.ndarray | float) -> int:
    """How many of the points are within reach of one of the others, both across and up."""
    return int((abs(np.reshape(points, (-1, 1, 2)) - others) < reach).all(axis=2).any(axis=1).sum())


def _curve(start: np.ndarray, end: np.ndarray, bow: float) -> np.ndarray:
    """Points on a Bezier curve that bows to its right. A wide bow leaves and arrives at right angles."""
    along, length = end - start, np.hypot(*(end - start))
    right = bow * np.array([along[1], -along[0]]) / length
    inset = along / 4 * max(0, 1 - abs(bow) / 1.5)
    s = np.linspace(0, 1, min(400, int(35 * (length + abs(bow)))))[:, None]
    first, second = start + inset + right, end - inset + right
    return (1 - s) ** 3 * start + 3 * s * (1 - s) * ((1 - s) * first + s * second) + s**3 * end


def _centres(
    subject: Subject, cells: Cells, box_width: float, label_widths: list[float]
) -> dict[str, np.ndarray]:
    """Two columns stand far enough apart for the labels between them."""
    gaps = np.full(len(cells), 1.0)
    for flow, width in zip(subject.flows, label_widths, strict=True):
        if flow.source and flow.target:
            left, right = sorted([cells[flow.source][0], cells[flow.target][0]])
            if right == left + 1:
                gaps[right] = max(gaps[right], width + 0.5)
    across = np.cumsum(gaps + box_width)
    return {name: np.array([across[column], -row * ROW_GAP]) for name, (column, row) in cells.items()}


def _layout(subject: Subject) -> Cells:
    """A (column, row) for each compartment. Each stands right of the earlier ones that feed it."""
    cells: Cells = {}
    for name in subject.compartments:
        feeders = [
            cells[flow.source] for flow in subject.flows if flow.target == name and flow.source in cells
        ]
        column = max((column + 1 for column, _ in feeders), default=0)
        row = min((row for _, row in feeders), default=0)
        while (column, row) in cells.values():
            row += 1
        cells[name] = column, row
    return cells


def _rate_label(flow: Flow, subject: Subject) -> _Label:
    branches = {part: sp.Symbol("…") for part in flow.rate.atoms(sp.Piecewise)}
    formula = latex(flow.rate.xreplace(branches), subject.compartments).replace(r"\frac", r"\dfrac")
    formula = re.sub(r" (?=\\(sin|cos|log|min|max))", r"\\,", formula)  # a cos(t) is not acos(t)
    formula = formula.replace(r"\bmod", r"\ \mathrm{mod}\ ")  # Matplotlib does not know \bmod
    label = _formula(formula.replace(r"\mathrm{}", r"[\ldots]"), RATE_SIZE, "…")
    return label if label.width < 6 else _Label("…", 0.3, 0.3)


def _formula(formula: str, size: int, otherwise: str) -> _Label:
    """Matplotlib's text for a formula, and its size."""
    try:
        drawn = MathTextParser("path").parse(f"${formula}$", 72, FontProperties(size=size))
    except ValueError:
        return _Label(otherwise, len(otherwise) * size / 110, size / 72)
    return _Label(f"${formula}$", drawn.width / 72, drawn.height / 72)
