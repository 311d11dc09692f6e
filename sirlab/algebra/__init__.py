"""SymPy's work on flows: reading and printing rates, equilibria, R0, and rates as functions.

Nothing here knows an Epidemic or a model.
"""

__all__: list[str] = []
