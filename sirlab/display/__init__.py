"""Figures and flow diagrams. Nothing numeric imports this folder until a `.plot()` is called."""

__all__: list[str] = []
