"""Sliders: `explore` and the controls, views and read-outs that it is made of."""

__all__: list[str] = []
