"""What an SDE's loop does when a step would move more people than there are."""

from math import inf

SLACK = 1e-6  # of a step or a probability, for rounding


def is_too_long(leaving: float, people: float, trace: float) -> bool:
    """Whether a step takes too many even without noise. A mere trace of a person may go in any step."""
    return leaving == inf or (leaving > people * (1 + SLACK) and not 0 < people < trace)


def cut_to_fit(move: float, owed: float, rate: float, source: float, target: float) -> tuple[float, float]:
    """A move that leaves neither end of its flow below 0, and what the flow owes after it.

    When noise runs a flow backwards and is cut, the rest is owed, and is taken off the next move. To drop
    it would speed the flow up on average.
    """
    wanted = move - owed if rate > 0 else move
    move = min(max(wanted, -target), source)
    return move, max(move - wanted, 0.0)
