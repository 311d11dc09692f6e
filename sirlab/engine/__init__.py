"""Running loops: writing and compiling them, advancing time, threads, and a graph as arrays.

Nothing here knows a Model. It is handed an epidemic's system and a loop, and gives back rows.
"""

__all__: list[str] = []
