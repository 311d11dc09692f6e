"""One figure that is drawn again and again, quickly.

Most of Matplotlib's time goes on making axes, laying them out and drawing text. So the axes are kept, their
limits hold still while the data fit, and the pixels of ticks and legends are reused until they change.
"""

from __future__ import annotations

import struct
import textwrap
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from sirlab.display import style as look

WIDTH, HEIGHT, DPI = 960, 400, 100
LEAST_FILL = 0.35  # an axis shrinks once the data take up less of it than this
HEADROOM = 0.3  # and it grows by this much more than it must


class Canvas:
    def __init__(self, panels: int) -> None:
        self.figure = Figure(figsize=(WIDTH / DPI, HEIGHT / DPI), dpi=DPI, facecolor="white")
        self._agg: Any = FigureCanvasAgg(self.figure)
        self._panels = panels
        self._axes: list[Any] = []
        self._limits: dict[Any, tuple[float, float]] = {}
        self._reusable = False

    def start_afresh(self) -> None:
        """The next picture gets new axes and a new layout."""
        self._reusable = False
        self.forget_limits()

    def forget_limits(self) -> None:
        self._limits.clear()

    def draw(self, paint: Callable[[Any], Any]) -> np.ndarray:
        """The pixels of `paint(ax)` on empty axes."""
        fresh, self._reusable = not self._reusable, False  # it stays False if painting fails
        self._build() if fresh else self._wipe()
        paint(self._axes if self._panels > 1 else self._axes[0])
        for panel, ax in enumerate(self._axes):
            self._hold_limits(panel, ax)
        if self._is_plain():
            self._draw_in_layers(fresh)
            self._reusable = True
        else:
            self.figure.set_layout_engine("constrained")
            self._agg.draw()
        return np.asarray(self._agg.buffer_rgba())

    def _build(self) -> None:
        self.figure.clear()
        self.figure.set_layout_engine("constrained")
        self._axes = list(self.figure.subplots(1, self._panels, squeeze=False).flat)
        self._frame: tuple[Any, Any] = (None, None)  # what a layer shows, and its pixels
        self._keyed: tuple[Any, Any] = (None, None)
        for ax in self._axes:
            look.dress(ax).set_facecolor("white")
        self._wipe()

    def _wipe(self) -> None:
        """What `ax.clear()` does, but keeping the ticks, which are slow to make."""
        for ax in self._axes:
            for artist in [*_data(ax), *filter(None, [ax.get_legend()])]:
                artist.remove()
            ax.containers.clear()
            for text in (*_titles(ax), ax.xaxis.label, ax.yaxis.label):
                text.set_text("")
            ax.set_axis_on()
            ax.set_aspect("auto")
            for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
                if axis.get_scale() != "linear" or not (axis.isDefault_majloc and axis.isDefault_majfmt):
                    getattr(ax, f"set_{name}scale")("linear")
                getattr(ax, f"set_{name}lim")(0, 1, auto=True)
            ax.relim()
            ax.margins(0.05)
            look.restart_series(ax)

    def _is_plain(self) -> bool:
        """False once a view adds what `_wipe` cannot undo, such as a colour bar or categories."""
        figure = self.figure
        extras = figure.texts or figure.legends or len(figure.axes) != self._panels
        return not extras and not any(
            ax.child_axes or ax.xaxis.have_units() or ax.yaxis.have_units() or ax.get_adjustable() != "box"
            for ax in self._axes
        )

    def _hold_limits(self, panel: int, ax: Any) -> None:
        """Keep the last limits while the data fit them. Limits that the view sets are left alone."""
        for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
            if not getattr(ax, f"get_autoscale{name}_on")() or axis.get_inverted():
                continue
            scale, key = axis.get_transform(), (panel, name, axis.get_scale())
            low, high = scale.transform(np.array(getattr(ax, f"get_{name}lim")()))
            if key in self._limits:
                old_low, old_high = self._limits[key]
                span = high - low
                slack = 0.045 * span  # the data may use up the margin
                if span >= LEAST_FILL * (old_high - old_low):
                    from_zero = axis.get_scale() == "linear" and -0.06 * span <= low <= 0
                    low = old_low if low + slack >= old_low else low - HEADROOM * span * (not from_zero)
                    high = old_high if high - slack <= old_high else high + HEADROOM * span
            self._limits[key] = low, high
            getattr(ax, f"set_{name}lim")(scale.inverted().transform(np.array([low, high])))

    def _draw_in_layers(self, fresh: bool) -> None:
        """The frame; on it, titles and outside legends; on them, the data. Only the last is always drawn."""
        agg, renderer = self._agg, self._agg.get_renderer()
        frame, keys = [_frame_of(ax) for ax in self._axes], [_key_of(ax) for ax in self._axes]
        legends = [ax.get_legend() for ax in self._axes]
        titles = [title for ax in self._axes for title in _titles(ax) if title.get_text()]
        data = [artist for ax in self._axes for artist in sorted(_data(ax), key=lambda each: each.zorder)]
        if fresh:
            self._lay_out()
        if frame != self._frame[0] or keys != self._keyed[0]:
            hidden = [each for each in (*data, *legends) if each and each.get_visible()]
            if frame != self._frame[0]:
                self._draw_frame(frame, hidden, titles)
            if not fresh and self._overflows([*titles, *legends, *(ax.yaxis.label for ax in self._axes)]):
                self._lay_out()
                self._draw_frame(frame, hidden, titles)
            agg.restore_region(self._frame[1])
            self._inside = [
                bool(legend and legend.get_window_extent(renderer).padded(-2).overlaps(ax.bbox))
                for ax, legend in zip(self._axes, legends, strict=True)
            ]
            outside = [
                each for each, inside in zip(legends, self._inside, strict=True) if each and not inside
            ]
            for artist in (*titles, *outside):
                artist.draw(renderer)
            self._keyed = keys, agg.copy_from_bbox(self.figure.bbox)
        agg.restore_region(self._keyed[1])
        for artist in (*data, *(each for each, inside in zip(legends, self._inside, strict=True) if inside)):
            artist.draw(renderer)

    def _lay_out(self) -> None:
        self.figure.set_layout_engine(
            "constrained", rect=(0.025, 0.01, 0.965, 0.97)
        )  # room for longer numbers
        self.figure.get_layout_engine().execute(self.figure)  # type: ignore[union-attr]
        self.figure.set_layout_engine("none")

    def _draw_frame(self, frame: list[Any], hidden: list[Any], titles: list[Any]) -> None:
        for title in titles:  # Matplotlib would misplace a hidden one
            title.set_alpha(0)
        for artist in hidden:
            artist.set_visible(False)
        self._agg.draw()
        for artist in hidden:
            artist.set_visible(True)
        for title in titles:
            title.set_alpha(None)
        self._frame = frame, self._agg.copy_from_bbox(self.figure.bbox)

    def _overflows(self, artists: list[Any]) -> bool:
        boxes = [artist.get_window_extent(self._agg.get_renderer()) for artist in artists if artist]
        return any(box.width and (box.x0 < 0 or box.x1 > WIDTH or box.y1 > HEIGHT) for box in boxes)


def _data(ax: Any) -> list[Any]:
    return [*ax.collections, *ax.images, *ax.patches, *ax.lines, *ax.texts, *ax.tables, *ax.artists]


def _titles(ax: Any) -> tuple[Any, ...]:
    return ax.title, ax._left_title, ax._right_title


def _frame_of(ax: Any) -> list[Any]:
    """All that decides how the empty axes look."""
    frame = [ax.axison, ax.get_aspect(), ax.get_facecolor(), ax.get_xlim(), ax.get_ylim()]
    for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
        ticks = list(axis.get_majorticklocs())
        frame += [axis.get_scale(), axis.label.get_text(), ticks, axis.major.formatter.format_ticks(ticks)]
    return frame


def _key_of(ax: Any) -> list[Any]:
    """All that decides how the titles and the legend look."""
    key: list[Any] = [(title.get_text(), str(title.get_color())) for title in _titles(ax)]
    if legend := ax.get_legend():
        key += [legend._loc, *(text.get_text() for text in (legend.get_title(), *legend.get_texts()))]
        looks = ("get_color", "get_facecolor", "get_linestyle", "get_marker", "get_alpha")
        key += [str(getattr(h, each)()) for h in legend.legend_handles for each in looks if hasattr(h, each)]
    return key


def png_of(pixels: np.ndarray) -> bytes:
    """RGBA pixels as a PNG with unfiltered rows. Pillow tries filters on each row, which takes longer."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)
    rows[:, 1:] = pixels.reshape(height, -1)
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, 1), b"IEND"]
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def captioned(pixels: np.ndarray, readouts: list[str], settings: str) -> np.ndarray:
    """The picture with its read-outs and settings written underneath, for reading without a kernel."""
    lines = [(line, 13, look.INK) for text in readouts for line in textwrap.wrap(text, 92)]
    lines += [(line, 11, "#555555") for line in textwrap.wrap(settings, 112)]
    height = 25 * len(lines) + 25
    figure = Figure(figsize=(WIDTH / DPI, height / DPI), dpi=DPI, facecolor="white")
    for row, (line, size, colour) in enumerate(lines):
        figure.text(0.02, 1 - (25 * row + 30) / height, line, size=size, color=colour, parse_math=False)
    agg = FigureCanvasAgg(figure)
    agg.draw()
    return np.vstack([pixels, np.asarray(agg.buffer_rgba())])
