"""What takes the place of the panel when ipywidgets is not installed. Code can still move the controls."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sirlab.explorer.controls import Control


@dataclass
class Position:
    """The text of a control's present option."""

    value: str


class StillPanel:
    advice = "(Install ipywidgets for live sliders.)"
    widget = None

    def __init__(self, controls: Mapping[str, Control]) -> None:
        self.controls = {name: Position(control.start) for name, control in controls.items()}

    def on_move(self, action: Callable[[], None]) -> None:
        """Nobody can move these controls by hand."""

    def show(self, png: bytes, table: Mapping[str, Mapping[str, str]]) -> None:
        """The still is drawn when the explorer is displayed."""

    def say(self, message: str) -> None:
        """The still's caption has the message."""

    def bundle(self, png: str) -> dict[str, Any]:
        return {"image/png": png}
