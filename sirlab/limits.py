"""How much work one request may ask for. Each limit is far above a class's needs."""

MAX_NUMBERS = 200_000_000  # in one result: 1.6 GB
MAX_RUNS = 1_000_000
MAX_STEPS = 100_000_000  # in one run
MAX_EVENTS = 200_000_000  # in one run
MAX_JUMPS = 100_000  # of the rates in one run, from % and floor
MAX_WORK = 100_000_000_000  # steps or events in one ensemble: an hour or more on one core
MAX_PEOPLE = 10**15  # in all, where people are whole: a float counts exactly up to 9e15

# A run with no t_end is taken to be endemic after this much, on top of what one pass through everyone needs.
ENDEMIC_EVENTS = 10_000_000
ENDEMIC_STEPS = 2_000_000

WITHOUT_NUMBA = 10  # limits on a run's events are this many times lower, so that a refusal still comes soon


def check_size(rows: float, columns: int) -> None:
    """Refuse a result that would not fit in a laptop's memory."""
    if rows * columns > MAX_NUMBERS:
        raise ValueError(
            f"This result would hold {rows:,.0f} rows or more, and {MAX_NUMBERS // columns:,} is the limit. "
            "Ask for fewer rows, as in times=numpy.linspace(0, t_end, 201), or for fewer runs. "
            "final_sizes() stores no rows at all."
        )


def check_steps(t_end: float, dt: float, runs: int = 1) -> None:
    if t_end / dt > MAX_STEPS:
        raise ValueError(
            f"Reaching t = {t_end:g} with dt = {dt:g} takes {t_end / dt:.3g} steps, and "
            f"{MAX_STEPS:,} is the limit. Use a longer dt or a shorter run."
        )
    check_work(t_end / dt, runs)


def check_jumps(jumps: int, time: float) -> None:
    if jumps > MAX_JUMPS:
        raise ValueError(
            f"The rates jump {MAX_JUMPS:,} times by t = {time:.6g}, which is the limit. "
            "Give the run an earlier end, or a longer period after % or inside floor."
        )


def check_work(each: float, runs: int) -> None:
    """Refuse an ensemble whose runs, of `each` steps or events, would take hours."""
    if each * runs > MAX_WORK:
        raise ValueError(
            f"These {runs:,} runs would take {each * runs:.1e} steps or events or more, and {MAX_WORK:.0e} "
            "is the limit. Ask for fewer or shorter runs, or for several batches with different seeds."
        )


def never_ends(reason: str) -> ValueError:
    return ValueError(
        f"The infection does not die out: {reason}. A run with no t_end lasts until nobody is infected, "
        "so give it one, as in run(100)."
    )
