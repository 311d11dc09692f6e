"""The widgets of an explorer: the picture, then read-outs, controls and buttons."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from sirlab.explorer.canvas import HEIGHT, WIDTH
from sirlab.explorer.controls import Control

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
IS_VERSION_7 = widgets.__version__.startswith("7.")  # as in Colab

# In JupyterLab, colours come from the theme. A message lies over the picture, so that no slider moves.
STYLE = f"""<style>
.sirlab-explorer {{ max-width: {WIDTH}px; width: 100%; position: relative; overflow: visible; }}
.sirlab-explorer .sirlab-picture {{ width: 100%; height: auto; aspect-ratio: {WIDTH} / {HEIGHT};
  margin: 0; border-radius: 4px; background: white; }}
.sirlab-explorer .sirlab-message {{ position: absolute; top: 2em; left: 10%; width: 80%; z-index: 1; }}
.sirlab-message p {{ padding: 0.8em 1em; font-size: 18px; line-height: 1.4; color: #222; background: #FFF4E5;
  border: 2px solid #D55E00; border-radius: 4px; overflow-wrap: anywhere; }}
.sirlab-explorer .sirlab-stale {{ opacity: 0.25; }}
.sirlab-row {{ display: flex; flex-wrap: wrap; gap: 0 1.4em; padding: 3px 0; font-size: 16px;
  line-height: 1.5; font-variant-numeric: tabular-nums; }}
.sirlab-row b {{ font-size: 19px; }}
.sirlab-explorer .sirlab-controls {{ display: grid; gap: 6px 24px; padding: 6px 0; overflow: visible;
  grid-template-columns: repeat(auto-fill, minmax(min(390px, 100%), 1fr)); }}
.sirlab-controls .widget-inline-hbox {{ width: auto; height: auto; min-height: 32px; align-items: center; }}
.sirlab-controls .widget-inline-hbox .widget-label {{ flex: 0 0 40%; width: auto; height: auto;
  font-size: 17px; line-height: 1.2; text-align: left; white-space: normal; overflow-wrap: anywhere; }}
.sirlab-controls .widget-inline-hbox .widget-readout {{ flex: 0 0 5.8em; max-width: none; font-size: 17px;
  margin-left: 8px; font-weight: bold; text-align: left; }}
.sirlab-controls .widget-inline-hbox.sirlab-long .widget-readout {{ flex-basis: 8.5em; }}
.sirlab-controls select, .sirlab-explorer .widget-button {{ font-size: 16px !important; }}
.sirlab-controls :is(.noUi-handle, .ui-slider-handle) {{ background: #0072B2 !important;
  border-color: #0072B2 !important; }}
</style>"""

# Other front ends may put black labels on a dark page, so there the panel is a white card with dark text.
# Colab also lacks the font of the play button's icons, so they become ordinary characters.
_CARD = "body:not([data-jp-theme-name]) .sirlab-explorer"
CARD_STYLE = f"""<style>
{_CARD} {{ background: white; color-scheme: light; padding: 8px; box-sizing: border-box; }}
{_CARD} :is(.widget-label, .widget-readout, .sirlab-row, select, option, button) {{ color: #222 !important; }}
{_CARD} :is(select, option) {{ background-color: white !important; }}
{_CARD} button {{ background-color: #EEE !important; }}
{_CARD} .fa {{ font: 16px sans-serif; }}
{_CARD} .fa-play::before {{ content: "►"; }}
{_CARD} .fa-pause::before {{ content: "II"; font-weight: bold; }}
{_CARD} .fa-stop::before {{ content: "■"; }}
{_CARD} .fa-retweet::before {{ content: "↻"; }}
</style>"""

# Once its kernel has gone, Jupyter shows a saved widget as an error: bare text, with no element inside.
# This goes in the output before it, and paints a still over such text. Anywhere else it shows nothing.
_BEFORE = ":is(.jp-OutputArea-child, .output_area):has(.sirlab-still-%(id)s)"  # in JupyterLab, or NbClassic
STAND_IN = f"""<style class="sirlab-still-%(id)s">
{_BEFORE} {{ display: none; }}
{_BEFORE} + * > :is(.jupyter-widgets, .jupyter-widgets-view):not(:has(*)) {{
  max-width: {WIDTH}px; content: url(data:image/png;base64,%(png)s); }}
</style>"""


class Panel:
    advice = "(Run the cell for live sliders.)"

    def __init__(
        self, controls: Mapping[str, Control], buttons: Mapping[str, Callable[[], None]], plays: bool
    ) -> None:
        self.controls = {name: _widget(control) for name, control in controls.items()}
        self.picture = widgets.Image(format="png").add_class("sirlab-picture")
        self.message = widgets.HTML().add_class("sirlab-message")
        self.readouts = widgets.HTML()
        self.buttons = {text: widgets.Button(description=text) for text in buttons}
        for text, action in buttons.items():
            self.buttons[text].on_click(lambda _, action=action: action())
        row = list(self.buttons.values())
        if plays:
            time = self.controls["t"]
            row.append(widgets.Play(time.index, max=len(time.options) - 1, interval=150))
            link = widgets.link if IS_VERSION_7 else widgets.jslink  # jslink has been unreliable in Colab
            self._link = link((row[-1], "value"), (time, "index"))
        grid = widgets.Box(list(self.controls.values())).add_class("sirlab-controls")
        style = widgets.HTML(STYLE + CARD_STYLE, layout={"display": "none"})
        bar = widgets.HBox(row, layout={"flex_flow": "row wrap"})
        # The read-outs come last: when they wrap, the slider in the reader's hand stays where it is.
        self.widget = widgets.VBox([style, self.message, self.picture, grid, self.readouts, bar])
        self.widget.add_class("sirlab-explorer")

    def on_move(self, action: Callable[[], None]) -> None:
        for widget in self.controls.values():
            widget.observe(lambda _: action(), "value")

    def show(self, png: bytes, table: Mapping[str, Mapping[str, str]]) -> None:
        self.picture.value = png
        self.readouts.value = "".join(_row(label, row) for label, row in table.items())
        self.say("")

    def bundle(self, png: str) -> dict[str, Any]:
        """The panel and a base64 still, as one output. A front end shows the still if it has no widgets."""
        # Jupyter's server sets this variable. A notebook run by a script needs no stand-in.
        if os.environ.get("JPY_SESSION_NAME"):
            display({"text/html": STAND_IN % {"id": self.widget.model_id, "png": png}}, raw=True)
        # Written out, because a widget of version 7 displays itself, and has no bundle to add to.
        view = {"version_major": 2, "version_minor": 0, "model_id": self.widget.model_id}
        return {WIDGET_VIEW: view, "image/png": png}

    def say(self, message: str) -> None:
        self.message.value = f'<p role="alert">{_text(message)}</p>' if message else ""
        for stale in (self.picture, self.readouts):
            (stale.add_class if message else stale.remove_class)("sirlab-stale")


def _widget(control: Control) -> Any:
    kind = widgets.SelectionSlider if control.slides else widgets.Dropdown
    # Version 7 always reads a label as HTML, and would show that HTML as a tooltip.
    markup = {"description_tooltip": ""} if IS_VERSION_7 else {"description_allow_html": True}
    widget = kind(options=list(control.options), value=control.start, **markup)
    widget.description = _text(control.label)
    return widget.add_class("sirlab-long") if max(map(len, control.options)) > 9 else widget


def _row(label: str, row: Mapping[str, str]) -> str:
    cells = [f"<span><b>{_text(label)}</b></span>"] if label else []
    cells += [f"<span>{_text(name)} &nbsp;<b>{_text(value)}</b></span>" for name, value in row.items()]
    return f'<div class="sirlab-row">{"".join(cells)}</div>'


def _text(text: str) -> str:
    """Text that neither the browser nor MathJax reads as markup."""
    return escape(text).replace("$", "<span>&#36;</span>").replace("\\", "<span>&#92;</span>")
