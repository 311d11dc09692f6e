"""One figure that is drawn again and again, quickly.

Most of Matplotlib's time goes on making axes, laying them out and drawing text. So the axes are kept, their
limits hold still while the data fit, and the pixels of ticks and legends are reused until they change.
"""

from __future__ import annotations

import struct
import textwrap
import zlib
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

    def empty_axes(self) -> Any:
        """The axes for the next picture: a list of them if there are several panels."""
        self._fresh = not self._reusable
        self._reusable = False  # until `pixels` is reached: a view that fails may leave anything behind
        if self._fresh:
            self._build()
        self._wipe()
        return self._axes if self._panels > 1 else self._axes[0]

    def pixels(self) -> np.ndarray:
        """The picture of what has been drawn on those axes."""
        for panel, ax in enumerate(self._axes):
            self._hold_limits(panel, ax)
        if self._can_be_wiped():
            self._draw_in_layers()
            self._reusable = True
        else:
            self.figure.set_layout_engine("constrained")
            self._agg.draw()
        return np.asarray(self._agg.buffer_rgba())

    def _build(self) -> None:
        self.figure.clear()
        self.figure.set_layout_engine("constrained")
        self._axes = list(self.figure.subplots(1, self._panels, squeeze=False).flat)
        # Each saved layer is a pair: a description of what it shows, and its pixels.
        self._frame: tuple[Any, Any] = (None, None)
        self._titled: tuple[Any, Any] = (None, None)
        for ax in self._axes:
            look.dress(ax).set_facecolor("white")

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

    def _can_be_wiped(self) -> bool:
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

    def _draw_in_layers(self) -> None:
        """Three layers: the empty axes (the frame), then titles and outside legends, then the data.

        The first two are saved, and are drawn again only when their descriptions change.
        """
        agg, renderer = self._agg, self._agg.get_renderer()
        frame, wording = [_frame_of(ax) for ax in self._axes], [_wording_of(ax) for ax in self._axes]
        legends = {ax: ax.get_legend() for ax in self._axes if ax.get_legend()}
        titles = [title for ax in self._axes for title in _titles(ax) if title.get_text()]
        data = [artist for ax in self._axes for artist in sorted(_data(ax), key=lambda each: each.zorder)]
        if self._fresh:
            self._lay_out()
        if frame != self._frame[0] or wording != self._titled[0]:
            hidden = [each for each in (*data, *legends.values()) if each.get_visible()]
            if frame != self._frame[0]:
                self._draw_frame(frame, hidden, titles)
            around = [*titles, *legends.values(), *(ax.yaxis.label for ax in self._axes)]
            if not self._fresh and self._overflows(around):
                self._lay_out()
                self._draw_frame(frame, hidden, titles)
            agg.restore_region(self._frame[1])
            self._legend_over_data = [
                ax for ax in legends if legends[ax].get_window_extent(renderer).padded(-2).overlaps(ax.bbox)
            ]
            for artist in (*titles, *(legends[ax] for ax in legends if ax not in self._legend_over_data)):
                artist.draw(renderer)
            self._titled = wording, agg.copy_from_bbox(self.figure.bbox)
        agg.restore_region(self._titled[1])
        for artist in (*data, *(legends[ax] for ax in self._legend_over_data)):
            artist.draw(renderer)

    def _lay_out(self) -> None:
        # The margins leave room for longer numbers, so that the axes need not move when those come.
        self.figure.set_layout_engine("constrained", rect=(0.025, 0.01, 0.965, 0.97))
        self.figure.get_layout_engine().execute(self.figure)  # type: ignore[union-attr]
        self.figure.set_layout_engine("none")

    def _draw_frame(self, frame: list[Any], hidden: list[Any], titles: list[Any]) -> None:
        for title in titles:  # made transparent, because Matplotlib would misplace a hidden title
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
        boxes = [artist.get_window_extent(self._agg.get_renderer()) for artist in artists]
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


def _wording_of(ax: Any) -> list[Any]:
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
