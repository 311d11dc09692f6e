"""The checks for sheet 9. This file gives the answers away."""

from functools import partial

import numpy as np
from scipy import optimize, stats

from sirlab.checks import Expression, Function, Mistake, Number, Prediction, Simulator


def probability(rate, dt):
    return 1 - np.exp(-rate * dt)


def one_step(health, left, period, beta, dt, rng, risk=probability):
    ill = health == "I"
    caught = (health == "S") & (rng.random(len(health)) < risk(beta * ill.mean(), dt))
    left = np.where(caught, period, left - ill)
    return np.where(left > 0, "I", np.where(ill, "R", health)), left


def countdowns(result):
    """Each case's steps left, and 0 for everyone else, whose entries in `left` are never used."""
    health, left = result
    return [steps if state == "I" else 0 for state, steps in zip(health, left, strict=True)]


AFTER_A_STEP = {
    "the number in S": lambda result: list(result[0]).count("S"),
    "the number in I": lambda result: list(result[0]).count("I"),
    "the number in R": lambda result: list(result[0]).count("R"),
    "the sum of `left` over the people in I": lambda result: sum(countdowns(result)),
    "the first person's `left` (taken as 0 unless she is in I)": lambda result: countdowns(result)[0],
}


def one_step_distributions(health, left, period, beta, dt):
    S, ill = np.sum(health == "S"), health == "I"
    risk = probability(beta * ill.mean(), dt)
    new = stats.binom(S, risk).pmf(np.arange(S + 1))

    def spaced(start, gap):
        """The distribution of start + gap * (the number of new cases)."""
        return np.bincount((start + gap * np.arange(S + 1)).astype(np.intp), new)  # a browser has 32 bits

    first = np.bincount([0, period], [1 - risk, risk]) if health[0] == "S" else spaced(left[0] - ill[0], 0)
    return {
        "the number in S": new[::-1],
        "the number in I": spaced(np.sum(left > 1), 1),
        "the number in R": spaced(np.sum(health == "R") + np.sum(left == 1), 0),
        "the sum of `left` over the people in I": spaced(np.sum(left[ill] - 1), period),
        "the first person's `left` (taken as 0 unless she is in I)": first,
    }


def one_step_counting_down_new_cases(health, left, period, beta, dt, rng):
    hazard = beta * np.mean(health == "I")
    caught = (health == "S") & (rng.random(len(health)) < 1 - np.exp(-hazard * dt))
    health[caught], left[caught] = "I", period
    left[health == "I"] -= 1
    health[(health == "I") & (left == 0)] = "R"
    return health, left


def one_step_recovering_first(health, left, period, beta, dt, rng):
    still_ill = np.sum(left > 1) / max(1, np.sum(health == "I"))
    return one_step(health, left, period, beta * still_ill, dt, rng)


def one_step_recovering_late(health, left, period, beta, dt, rng):
    after, left = one_step_counting_down_new_cases(health.copy(), left, period, beta, dt, rng)
    return np.where((after == "R") & (health != "R"), "I", after), left


def one_step_person_by_person(health, left, period, beta, dt, rng):
    force, people = beta * list(health).count("I") / len(health), []
    for state, steps in zip(health, left, strict=True):
        if state == "S" and rng.exponential() < force * dt:
            people.append(("I", period))
        else:
            people.append(("R" if state == "I" and steps == 1 else str(state), steps - 1))
    return [state for state, _ in people], [steps for _, steps in people]


def group(states, left):
    return dict(health=np.array(list(states)), left=np.array(left))


def random_step(rng):
    period, dt = int(rng.integers(1, 9)), float(10 ** rng.uniform(-1.3, 0.5))
    health = rng.choice(["S", "I", "R"], rng.integers(2, 25), p=[0.5, 0.3, 0.2])
    left = np.where(health == "I", rng.integers(1, period + 1, len(health)), 0)
    return dict(health=health, left=left, period=period, beta=float(10 ** rng.uniform(-0.5, 0.8)) / dt, dt=dt)


def immune_counts(periods, immune, steps):
    return [sum(period <= step < period + immune for period in periods) for step in range(steps + 1)]


def immune_counts_by_totals(periods, immune, steps):
    def reached(times):
        return np.searchsorted(np.sort(times), np.arange(steps + 1), side="right")

    return reached(periods) - reached(np.add(periods, immune))


def immune_counts_waning_together(periods, immune, steps):
    # Whoever recovers after the one waning event remains in R.
    return [sum(s <= step and not s <= immune <= step for s in periods) for step in range(steps + 1)]


def random_wedding(rng):
    periods = rng.integers(1, rng.integers(2, 25), rng.integers(1, 30)).tolist()
    return dict(periods=periods, immune=int(rng.integers(1, 15)), steps=int(rng.integers(1, 40)))


def smallest_fixed_point(function):
    q = 0.0
    for _ in range(300):
        q = function(q)
    return q


def extinction_probability(R0, k):
    return smallest_fixed_point(lambda q: (1 + R0 * (1 - q) / k) ** -k)


def extinction_probability_by_root(R0, k):
    if R0 <= 1:
        return 1
    return optimize.brentq(lambda q: q * (1 + (R0 - R0 * q) / k) ** k - 1, 0, 0.999)


def random_illness(rng):
    R0 = rng.uniform(0.1, 0.9) if rng.random() < 0.25 else np.exp(rng.uniform(np.log(1.1), np.log(20)))
    return dict(R0=float(R0), k=float(np.exp(rng.uniform(np.log(0.2), np.log(100)))))


RECOVERY = probability(0.8, 0.5)  # in one step of question 1

QUESTIONS = [
    Number(
        "booked_stay",
        0.5 / RECOVERY,
        hints=[
            "If she recovers with probability $p$ in each step, how many steps does she need on average?",
            r"She needs $1/p$ steps on average, and each step lasts $\Delta t$ days.",
        ],
        solution=r"""
            The probability of recovery in a step is $p = 1 - e^{-0.4} = 0.3297$. The mean number of steps
            is $1/p$, so the mean infectious period is $\Delta t/p = 1.517$ days.
        """,
        moral=r"That is 21% more than $1/\gamma$, so this time step is too long for this illness.",
        mistakes=[
            Mistake(
                1.25,
                r"This is $1/\gamma$, the mean in continuous time. Here every recovery waits for the end of "
                r"a step, and its probability in a step is less than $\gamma \Delta t$.",
            ),
            Mistake(1 / RECOVERY, "This is the mean number of steps. Give it in days.", almost=True),
            Mistake(RECOVERY, "This is the probability of recovery in one step. How many steps are needed?"),
            Mistake(
                1.5,
                r"This is close, and equals $1/\gamma$ plus half a step. Give the exact mean, to three "
                "significant figures.",
                almost=True,
            ),
            Mistake(0.5 / RECOVERY + 0.5, "This is one step too long. The mean $1/p$ counts every step."),
            Mistake(
                0.5 / RECOVERY - 0.5,
                "This is one step too short. She is also infectious in the step in which she recovers.",
            ),
            Mistake(1 / probability(0.8, 1), "This is the mean for steps of one day. Ours are half a day."),
        ],
        also_right=[1.52, 0.5 * stats.geom.mean(RECOVERY)],
    ),
    Prediction(
        "queued_updates",
        ("b", 4),
        reasons=4,
        hints=[
            "When does a queued update take effect?",
            'Who is in `health["I"]` at the moment when the second process runs?',
        ],
        solution="""
            **(b), for reason 4.** The first process only queues its update, so the second finds nobody
            in I. The updates are applied at the end of the step, and everyone moves to I.
        """,
        moral="Because updates are queued, the second process cannot act on a case in her step of infection.",
        mistakes=[
            Mistake("a", "The queued updates are applied before the step is over."),
            Mistake("c", "Has anyone reached I by the time that the second process runs?"),
            Mistake(1, "They do run in that order, but a process changes no variable directly."),
            Mistake(2, "Updates are applied at the end of the step in which they were queued."),
            Mistake(3, "That rule is true, but does anyone here have two updates queued?"),
        ],
        also_right=[("B", "4")],
    ),
    Number(
        "care_home",
        [12, 0.08],
        names=[("contacts_with_residents", "contacts"), ("staff_hazard", "hazard", "force")],
        hints=[
            "Count one day's contacts between residents and staff. Both groups must report the same total.",
            "For each group, multiply her contacts with it by the proportion of it that is infectious.",
        ],
        solution=r"""
            The residents have $120 \times 4 = 480$ contacts a day with staff, which is $480/40 = 12$ for each
            member of staff.

            She has $12 \times 6/120 + 5 \times 8/40 = 1.6$ contacts a day with infectious people. So the
            force of infection is $0.05 \times 1.6 = 0.08$ per day.
        """,
        moral="When a small group looks after a large one, each of its members has many contacts.",
        mistakes=[
            Mistake(
                [4, 0.06],
                "The two groups have the same *total* of contacts with each other. They differ in size, so "
                "their contacts per person differ.",
            ),
            Mistake([4 / 3, 0.16 / 3], "There are fewer staff than residents, so each has *more* than 4."),
            Mistake([480, 1.25], "480 is the total for all the staff. How many does one of them have?"),
            Mistake([12, 0.06], "The 12 contacts are right. Use that number in the force of infection too."),
            Mistake(
                [12, 0.03], "This is the force of infection from residents only. Staff can infect her too."
            ),
            Mistake([12, 0.05], "This is the force of infection from staff only. Add that from residents."),
            Mistake(
                [12, 0.05 * 17 * 14 / 160],
                "This treats the care home as one group. Use each group's own proportion who are infectious.",
            ),
            Mistake([12, 5.6], "Use the *proportion* of each group that is infectious, not the number."),
            Mistake([12, 0.035], "Divide each group's cases by the size of that group, not by all 160."),
            Mistake(
                [12, 1.6],
                "1.6 is her number of contacts a day with infectious people. Not every one infects her.",
                almost=True,
            ),
            Mistake(
                [12, probability(0.08, 1)],
                "This is the probability of infection within a day. The force of infection is a rate.",
                almost=True,
            ),
        ],
        also_right=[np.array([12.0, 2 / 25])],
    ),
    Simulator(
        "mend_the_step",
        one_step,
        bug=one_step_counting_down_new_cases,
        inputs=[
            dict(**group("SISSISI", [0, 1, 0, 0, 3, 0, 2]), period=3, beta=0.6, dt=3),
            dict(**group("ISSRSI", [1, 0, 0, 0, 0, 1]), period=1, beta=4.0, dt=0.5),
            dict(**group("RSS", [0, 0, 0]), period=2, beta=3.0, dt=2),
        ],
        random_inputs=random_step,
        names=["health", "left"],
        observe=AFTER_A_STEP,
        law=one_step_distributions,
        runs=1200,
        draws=4,
        hints=[
            "Follow one person who is infected in this step. What is her `left` when the function returns?",
            "Only the people who were infectious at the start of the step have used up one of their steps.",
        ],
        solution="""
            The code subtracts a step from a new case in the step of her infection, in which she infected
            nobody. So her infectious period is one step too short. Choose the new cases first, but move
            them last.

            ```python
            left[health == "I"] -= 1
            health[(health == "I") & (left == 0)] = "R"
            health[caught], left[caught] = "I", period
            ```
        """,
        moral="Every decision in a step must be made from the state at its start.",
        mistakes=[
            Mistake(
                one_step_recovering_first,
                "Those who recover in this step were infectious at its start, so they count in the hazard.",
            ),
            Mistake(
                one_step_recovering_late,
                "A case whose `left` reaches 0 has no infectious steps left, but your function keeps her in "
                "I. The fault is earlier: in which step does a new case lose time?",
                almost=True,
            ),
            Mistake(
                lambda health, left, period, beta, dt, rng: one_step(health, left, period + 1, beta, dt, rng),
                "A new case now has one infectious step too many. On return, her `left` should be `period`.",
                almost=True,
            ),
            Mistake(
                partial(one_step, risk=lambda hazard, dt: hazard * dt),
                "A rate times `dt` is not a probability. The exponential in the given code was right.",
            ),
        ],
        also_right=[one_step_person_by_person],
    ),
    Function(
        "waning_events",
        immune_counts,
        inputs=[
            dict(periods=[1, 2], immune=2, steps=4),
            dict(periods=[3, 1, 4, 1, 5], immune=6, steps=12),
            dict(periods=[2, 2, 6, 3], immune=1, steps=8),
            dict(periods=[1], immune=1, steps=1),
            dict(periods=[9, 5, 2], immune=7, steps=5),
        ],
        random_inputs=random_wedding,
        hints=[
            "Make one event for recovery and one for waning. Only recovery is scheduled at the start.",
            "On recovery, do two things for `who`: queue the move to R, and schedule their waning.",
        ],
        solution="""
            Recovery has two listeners. One moves the guests to R, and the other schedules their waning.

            ```python
            recovery, waning = agents.TargetedEvent(town), agents.TargetedEvent(town)
            recovery.add_listener(lambda step, who: health.queue_update("R", who))
            recovery.add_listener(lambda step, who: waning.schedule(who, immune))
            waning.add_listener(lambda step, who: health.queue_update("S", who))
            recovery.schedule(town.mask(), periods)
            ```
        """,
        moral="When each event schedules the next, the time in every compartment can have any distribution.",
        mistakes=[
            Mistake(
                lambda periods, immune, steps: immune_counts(periods, np.inf, steps),
                "People recover on time, but their immunity never ends. What should schedule its end?",
            ),
            Mistake(
                lambda periods, immune, steps: immune_counts(periods, immune + 1, steps),
                "Immunity lasts one step too long. The delay from recovery to waning is just `immune`.",
                almost=True,
            ),
            Mistake(
                lambda periods, immune, steps: immune_counts(np.add(periods, 1), immune, steps),
                "Everyone recovers one step late. The delays in `periods` need nothing added to them.",
                almost=True,
            ),
            Mistake(
                lambda periods, immune, steps: immune_counts(np.add(periods, immune), immune, steps),
                "Recovery comes `immune` steps late. Only `periods` should delay it.",
            ),
            Mistake(
                immune_counts_waning_together,
                "Everyone's immunity is timed from step 0. It should start at each guest's own recovery.",
            ),
            Mistake(
                lambda periods, immune, steps: np.zeros(steps + 1),
                "Nobody ever reaches R. An event needs a listener, and it must be scheduled.",
            ),
        ],
        also_right=[immune_counts_by_totals],
    ),
    Expression(
        "latent_growth",
        "r*D*exp(r*L) / (1 - exp(-r*D))",
        hints=[
            "Today's cases are caused by people infected a time $a$ ago. For which $a$ are they infectious?",
            r"Integrate $\beta e^{-ra}$ from $L$ to $L + D$, set it equal to 1, and solve for $\beta$.",
        ],
        solution=r"""
            A case infects at the rate $\beta$ from $a = L$ to $a = L + D$, so the Euler–Lotka equation is
            $$1 = \int_L^{L+D} \beta e^{-ra}\,da = \frac{\beta}{r}\,e^{-rL}\left(1 - e^{-rD}\right).$$
            Solve for $\beta$, and multiply by $D$:
            $$\mathcal{R}_0 = \frac{rD\,e^{rL}}{1 - e^{-rD}}.$$
        """,
        moral=r"If you ignore the latent period, your $\mathcal{R}_0$ is too small by the factor $e^{rL}$.",
        mistakes=[
            Mistake(
                "r*D / (1 - exp(-r*D))", "This holds with no latent period. When does she start to infect?"
            ),
            Mistake(
                "r*exp(r*L) / (1 - exp(-r*D))",
                r"This is the transmission rate $\beta$. One more step gives $\mathcal{R}_0$.",
                almost=True,
            ),
            Mistake(
                "r*D / (exp(-r*L) - exp(-r*D))",
                "$D$ is the length of the infectious period, not the time at which it ends.",
            ),
            Mistake(
                "r*(L + D)*exp(r*L) / (1 - exp(-r*D))",
                r"This is $\beta (L + D)$. She infects nobody during the latent period.",
                almost=True,
            ),
            Mistake("1 + r*D", "This holds for an exponential infectious period, with no latent period."),
            Mistake(
                "(1 + r*D)*exp(r*L)",
                "The latent period is right, but the infectious period is fixed, not exponential.",
            ),
            Mistake(
                "(1 + r*L)*(1 + r*D)", "This holds if both periods are exponential. Here both are fixed."
            ),
            Mistake(
                "exp(r*(L + D/2))",
                "This holds if every generation interval equals the mean, $L + D/2$. They vary from $L$ to "
                "$L + D$, so integrate over them.",
            ),
            Mistake(
                "r*D*exp(-r*L) / (exp(r*D) - 1)",
                "Check the sign in your exponent. A time $a$ ago, incidence was *smaller* than today.",
            ),
            Mistake("beta*D", r"This is true, but $\beta$ is unknown. Find it from $r$."),
        ],
        also_right=["D*r*exp(r*(L + D)) / (exp(D*r) - 1)"],
    ),
    Function(
        "fizzle_by_shape",
        extinction_probability,
        inputs=[
            dict(R0=2, k=1),
            dict(R0=2, k=4),
            dict(R0=3.8, k=50),
            dict(R0=3, k=0.5),
            dict(R0=0.7, k=2),
            dict(R0=1.1, k=100),
            dict(R0=0.9, k=2.5),
            dict(R0=20, k=0.2),
        ],
        random_inputs=random_illness,
        atol=0.001,
        hints=[
            r"For a Poisson number $n$ with mean $m$, the mean of $q^n$ is $e^{-m(1-q)}$.",
            r"The lesson found the mean of $e^{-rD}$. Use that result, with $\beta(1-q)$ in place of $r$.",
            "Start from $q = 0$ and apply the right-hand side many times. It rises to the smallest solution.",
        ],
        solution=r"""
            For a given $D$, the mean of $q^n$ is $\sum_n e^{-m} (mq)^n/n! = e^{-m(1-q)} = e^{-\beta(1-q)D}$.

            The mean of $e^{-rD}$ is $(1 + r/(k\gamma))^{-k}$. With $r = \beta(1-q)$, this gives
            $$q = \left(1 + \frac{\mathcal{R}_0 (1-q)}{k}\right)^{-k}.$$

            ```python
            def minor_chance(R0, k):
                q = 0
                for _ in range(1000):
                    q = (1 + R0 * (1 - q) / k) ** -k
                return q
            ```
        """,
        moral="When periods are more alike, fewer cases infect nobody, and so fewer outbreaks die out.",
        mistakes=[
            Mistake(
                lambda R0, k: min(1, 1 / R0),
                r"$1/\mathcal{R}_0$ holds only for an exponential infectious period, which has $k = 1$.",
            ),
            Mistake(
                lambda R0, k: smallest_fixed_point(lambda q: np.exp(-R0 * (1 - q))),
                "This holds if everyone has the same infectious period. Average over the periods as well.",
            ),
            Mistake(
                lambda R0, k: smallest_fixed_point(lambda q: (1 + R0 * (1 - q)) ** -k),
                r"This holds for a mean period of $k/\gamma$. Each stage should have the mean $1/(k\gamma)$.",
            ),
            Mistake(
                lambda R0, k: (1 + R0 / k) ** -k,
                "This is the probability that the index case infects nobody. Outbreaks also die out later.",
            ),
            Mistake(lambda R0, k: 1.0, "1 always solves the equation. Look for a smaller solution."),
            Mistake(
                lambda R0, k: 1 - extinction_probability(R0, k),
                "This is the probability of a *major* outbreak.",
                almost=True,
            ),
        ],
        also_right=[extinction_probability_by_root],
    ),
]
