"""Arrowheads that show the direction of time along a path.

They are placed whenever the figure is drawn, in its own units, so they suit any scales and any limits.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from sirlab.display.style import paper

# Lengths are in printer's points. A position x, y is the complex number x + iy, so a product rotates it.
HEAD = np.array([7, -6 + 5.5j, -3.5, -6 - 5.5j, 7])  # the outline of an arrowhead that points right
CHORD = 16  # the direction is measured over this distance, which is longer than most random jumps
GAP = 28  # the least distance between two arrowheads
OFFSETS = (0.5, 0.15, 0.85)  # paths on the same axes take these in turn, so that their arrowheads lie apart
MAX_SAMPLES = 4000


class Chord(NamedTuple):
    """A piece of a path, whose ends are CHORD apart."""

    middle: complex
    direction: complex
    straightness: float  # 1 for a straight line


class Arrowheads(Artist):
    """At most `count` arrowheads on `path`, an array of x, y rows. They take their colour from `line`."""

    def __init__(self, path: np.ndarray, line: Line2D, count: int) -> None:
        super().__init__()
        self.path, self.line, self.count = path, line, count
        self.edge_colour = paper()
        self.set(zorder=line.get_zorder() + 0.5, in_layout=False)

    def placed(self) -> list[tuple[complex, complex]]:
        """The position of each arrowhead, and its direction as a number of length 1."""
        ax = self.line.axes
        if ax is None or not self.line.get_visible():
            return []
        to_points = Affine2D().scale(72 / ax.figure.dpi)
        path = (ax.transData + to_points).transform(self.path)
        box = ax.bbox.transformed(to_points).padded(-4)
        chords = [chord for part in _inside(path, box) for chord in _chords(part)]
        turn = [each for each in ax.artists if isinstance(each, Arrowheads)].index(self)
        return _spread(chords, self.count, OFFSETS[turn % len(OFFSETS)])

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        edge = renderer.new_gc()
        edge.set_foreground(self.edge_colour)
        edge.set_linewidth(0.7)
        to_pixels = Affine2D().scale(renderer.points_to_pixels(1))
        for position, direction in self.placed():
            outline = position + direction * HEAD
            head = Path(np.column_stack([outline.real, outline.imag]), closed=True)
            renderer.draw_path(edge, head, to_pixels, to_rgba(self.line.get_color(), self.get_alpha()))
        edge.restore()


def _inside(path: np.ndarray, box: Bbox) -> list[np.ndarray]:
    """The unbroken parts of a path that lie in a box."""
    clipped: Any = Path(path).cleaned(remove_nans=True, clip=(box.x0, box.y0, box.x1, box.y1))
    points, codes = clipped.vertices[:-1] @ [1, 1j], clipped.codes[:-1]  # the last row only marks the end
    return [part for part in np.split(points, np.flatnonzero(codes == Path.MOVETO)) if len(part) > 1]


def _chords(part: np.ndarray) -> list[Chord]:
    distance = np.append(0, np.cumsum(np.abs(np.diff(part))))
    spacing = max(1, distance[-1] / MAX_SAMPLES)
    points = np.interp(np.arange(0, distance[-1], spacing), distance, part).tolist()
    chords, start = [], 0
    for end, point in enumerate(points):
        chord = point - points[start]
        if abs(chord) >= CHORD:
            straightness = abs(chord) / (spacing * (end - start))
            chords.append(Chord(points[(start + end) // 2], chord / abs(chord), straightness))
            start = end
    return chords


def _spread(chords: list[Chord], count: int, offset: float) -> list[tuple[complex, complex]]:
    """Cut the path into `count` sections. In each, choose a clear piece about `offset` of the way along."""
    middles = np.array([chord.middle for chord in chords])
    clear = []  # pairs of a chord and a score: straight, and with little else near it, is best
    for k, chord in enumerate(chords):
        near = np.abs(middles - chord.middle) < 0.7 * CHORD
        if not near[:k].any():  # where the path returns to a point, only its first visit counts
            clear.append((chord, chord.straightness / near.sum()))
    heads: list[tuple[complex, complex]] = []
    for section in np.array_split(np.arange(len(clear)), min(count, len(clear) // 3) or 1):
        free = [k for k in section if all(abs(clear[k][0].middle - other) >= GAP for other, _ in heads)]
        if free:
            scores = [clear[k][1] - abs((k + 0.5 - section[0]) / len(section) - offset) for k in free]
            best, _ = clear[free[np.argmax(scores)]]
            heads.append((best.middle, best.direction))
    return heads
