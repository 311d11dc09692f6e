"""What runs a model's rule: the rates as a function, the loops over time, numba and threads.

Start at `steps.py` and `events.py`. Each has one loop, which calls the rule that it is handed.
"""

__all__: list[str] = []
