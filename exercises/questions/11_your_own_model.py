"""The checks for sheet 11. This file gives the answers away."""

from itertools import pairwise

import numpy as np

import sirlab
from sirlab import Epidemic, Flow
from sirlab.checks import Expression, Function, Mistake, Number, Prediction, Story


def island(infection="0.5*S*(I + 0.4*A)/N", ill="0.7*E/4", asymptomatic="0.3*E/4", first="E"):
    return Epidemic(
        flows=[
            Flow("S", "E", infection),
            Flow("E", "I", ill),
            Flow("E", "A", asymptomatic),
            Flow("I", "R", "I/5"),
            Flow("A", "R", "A/8"),
        ],
        parameters={},
        initial={"S": 4995, "E": 0, "I": 0, "A": 0, "R": 0} | {first: 5},
    )


def spectral_radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def reproduction_number_entry_by_entry(F, V):
    K = F * np.linalg.inv(V)
    return np.abs(np.linalg.eigvals(K)).max()


def random_matrices(rng):
    """F and V for up to five infected compartments, some of which receive no new infections."""
    n = rng.integers(1, 6)
    F = rng.uniform(0, 2, (n, n)) * (rng.random((n, n)) < 0.6) * (rng.random((n, 1)) < 0.7)
    source = rng.integers(n)
    F[source, source] += rng.uniform(0.1, 2)  # so that R0 is not 0
    moves = rng.uniform(0, 1, (n, n)) * (rng.random((n, n)) < 0.4)
    V = np.diag(moves.sum(axis=0) + rng.uniform(0.05, 1, n)) - moves
    return dict(F=F * 10 ** rng.uniform(-2, 1), V=V)


def random_epidemic(rng):
    """Two to five compartments in any order, perhaps with births, deaths and a seasonal rate."""
    path = ["S", *rng.choice(["E", "L", "P"], rng.integers(3), replace=False).tolist(), "I"]
    path.append("R" if rng.random() < 0.7 else "S")
    flows = [Flow("S", path[1], "beta*(1 + season*cos(t))*S*I/N")]
    flows += [Flow(a, b, f"{rng.uniform(0.05, 0.4):.2f}*{a}") for a, b in pairwise(path[1:])]
    if rng.random() < 0.5:
        flows += [Flow(None, "S", "0.03*N"), Flow("I", None, "0.05*I")]
    scale = 10 ** int(rng.integers(5))
    initial = {name: scale * int(rng.integers(1, 30)) for name in rng.permutation(sorted(set(path))).tolist()}
    parameters = {"beta": rng.uniform(0.1, 0.5), "season": rng.choice([0, 0.8])}
    return dict(epidemic=Epidemic(flows, parameters, initial))


def model_with(step):
    """A Model subclass that moves from each time to the next by `step(f, x, t, dt)`."""

    class SteppedModel(sirlab.Model):
        stochastic = False

        def simulate(self, times, rng):
            epidemic, names = self.epidemic, self.epidemic.compartments
            effect = [[(name == f.target) - (name == f.source) for f in epidemic.flows] for name in names]

            def slopes(x, t):
                return np.dot(effect, epidemic.rates(x, t))

            rows = [np.array([epidemic.initial[name] for name in names], dtype=float)]
            for start, end in pairwise(times):
                rows.append(step(slopes, rows[-1], start, end - start))
            return sirlab.Trajectory(times, dict(zip(names, np.transpose(rows), strict=True)))

    return SteppedModel


def midpoint(f, x, t, dt):
    return x + dt * f(x + dt / 2 * f(x, t), t + dt / 2)


def midpoint_in_two_halves(f, x, t, dt):
    first = f(x, t)
    half = x + first * dt / 2
    return half + (2 * f(half, t + dt / 2) - first) * dt / 2


def midpoint_in_place(f, x, t, dt):
    x += dt * f(x + dt / 2 * f(x, t), t + dt / 2)
    return x


def all_counts(model):
    """Each compartment's counts in two runs. The keys give the times, so that feedback shows them."""
    counts = {}
    for times in ([0, 1, 2, 2.5, 4], [0, 0.3]):
        run = model.run(times=times)
        counts |= {f"{name} at times {times}": run[name].tolist() for name in model.epidemic.compartments}
    return counts


FADING_CONTACTS = Epidemic(
    flows=[Flow("S", "I", "beta*exp(-t/5)*S*I/N"), Flow("I", "S", "gamma*I")],
    parameters={"beta": 0.8, "gamma": 0.2},
    initial={"S": 90, "I": 10},
)

VACCINATED = "R0*(1 - epsilon*p)"  # the reproduction number at the start, with no testing

QUESTIONS = [
    Number(
        "coverage",
        (1 - 1 / 5) / 0.95,
        side="above",
        hints=[
            "What proportion must be *immune* for each case to infect only one other person?",
            "Vaccinating a proportion $p$ makes a proportion $0.95p$ immune.",
        ],
        solution=r"We need $5(1 - 0.95p) = 1$, so $p = (1 - 1/5)/0.95 = 0.842$.",
        moral="The herd immunity threshold counts immune people, "
        "and not everyone who is vaccinated is immune.",
        mistakes=[
            Mistake(
                0.8, "This proportion must be *immune*, but the vaccine does not always work.", almost=True
            ),
            Mistake(0.76, "An imperfect vaccine should need *more* doses than a perfect one, not fewer."),
            Mistake(0.2 / 0.95, r"$1/\mathcal{R}_0$ is the proportion who may remain susceptible."),
            Mistake(0.2, "This is the proportion who may remain susceptible. How many must be vaccinated?"),
            Mistake(1 - 0.8 / 0.95, "This is the proportion who may remain unvaccinated.", almost=True),
            Mistake(1 - 1 / 4.75, r"The efficacy multiplies the proportion vaccinated, not $\mathcal{R}_0$."),
            Mistake(80 / 0.95, "Give a proportion between 0 and 1, not a percentage.", almost=True),
        ],
        also_right=[0.842, 16 / 19],
    ),
    Story(
        "silent_cases",
        island(),
        hints=[
            "There are five flows. Two leave E, and their rates must add up to $E/4$.",
            "Both I and A appear in the force of infection. Count each person in A as 0.4 of one in I.",
        ],
        solution="""
            The rate of leaving E is divided between two flows, in the proportions 0.7 and 0.3. You may
            leave out `infected`, since the flows show that E, I and A carry the infection.

            ```python
            Epidemic(
                flows=[
                    Flow("S", "E", "beta*S*(I + 0.4*A)/N"),
                    Flow("E", "I", "0.7*sigma*E"),
                    Flow("E", "A", "0.3*sigma*E"),
                    Flow("I", "R", "I/5"),
                    Flow("A", "R", "A/8"),
                ],
                parameters={"beta": 0.5, "sigma": 1 / 4},
                initial={"S": 4995, "E": 5, "I": 0, "A": 0, "R": 0},
                infected=["E", "I", "A"],
            )
            ```
        """,
        moral=r"A case with symptoms infects 2.5 people, and one without infects 1.6. "
        r"So $\mathcal{R}_0 = 0.7 \times 2.5 + 0.3 \times 1.6 = 2.23$.",
        mistakes=[
            Mistake(island(infection="0.5*S*I/N"), "Asymptomatic people infect others too."),
            Mistake(island(infection="0.5*S*(I + A)/N"), "Asymptomatic people are *less* infectious."),
            Mistake(
                island(infection="S*(0.5*I + 0.4*A)/N"),
                "The 40% is a fraction of the transmission rate 0.5. It is not a rate itself.",
            ),
            Mistake(
                island(infection="0.5*S*(I + 0.4*A)"),
                "Only a proportion $S/N$ of the contacts are with susceptible people.",
            ),
            Mistake(island(infection="0.5*S*(E + I + 0.4*A)/N"), "Exposed people infect nobody."),
            Mistake(
                island(infection="0.5*S*(0.7*I + 0.3*0.4*A)/N"),
                "The 70% and 30% belong only in the flows out of E. "
                "I and A already count the two kinds of case.",
            ),
            Mistake(
                island(ill="0.3*E/4", asymptomatic="0.7*E/4"), "It is 70% who have symptoms.", almost=True
            ),
            Mistake(
                island(ill="0.7*E", asymptomatic="0.3*E"),
                "70% and 30% are probabilities, not rates. How long is your latent period?",
            ),
            Mistake(
                island(ill="E/4", asymptomatic="E/4"),
                "Rates out of a compartment add up, so your latent period is 2 days, "
                "and half of the cases have symptoms.",
            ),
            Mistake(
                island(first="I"), "The five first cases are exposed, and not yet infectious.", almost=True
            ),
        ],
        also_right=[
            Epidemic(
                flows=[
                    Flow("A", "R", "0.125*A"),
                    Flow("I", "R", "0.2*I"),
                    Flow("E", "A", "0.075*E"),
                    Flow("E", "I", "0.175*E"),
                    Flow("S", "E", "b*S*I + c*S*A"),
                ],
                parameters={"b": 0.5 / 5000, "c": 0.2 / 5000},
                initial={"S": 4995, "E": 5, "A": 0, "I": 0, "R": 0},
            )
        ],
    ),
    Expression(
        "trace_and_isolate",
        "beta*sigma/((sigma + q)*(gamma + delta))",
        hints=[
            "Isolation is not a new infection, so $F$ is unchanged. Which entries of $V$ change?",
            r"People leave $E$ at the rate $(\sigma + q)E$, but only $\sigma E$ of that arrives in $I$.",
        ],
        solution=r"""
            $$F = \begin{pmatrix} 0 & \beta \\ 0 & 0 \end{pmatrix}, \qquad
            V = \begin{pmatrix} \sigma + q & 0 \\ -\sigma & \gamma + \delta \end{pmatrix}.$$
            The second row of $FV^{-1}$ is zero, so its spectral radius is its top left entry:
            $$\frac{\sigma}{\sigma + q} \times \beta \times \frac{1}{\gamma + \delta}.$$
            That is the probability of reaching $I$, times the infections per day, times the days spent there.
        """,
        moral=r"Now $\sigma$ matters: a long latent period gives more time to find the exposed people.",
        mistakes=[
            Mistake("beta/gamma", "This is the value with no measures. Both belong in $V$."),
            Mistake("beta/(gamma + delta)", "Testing is right. But not everyone in $E$ now reaches $I$."),
            Mistake(
                "beta*sigma/((sigma + q)*gamma)", "Tracing is right. But testing shortens the time in $I$."
            ),
            Mistake("beta/(gamma + delta + q)", "Tracing removes people from $E$, not from $I$."),
            Mistake(
                "beta*(1 - q)/(gamma + delta)",
                r"$q$ is a rate, not a probability. It competes with $\sigma$.",
            ),
            Mistake(
                "beta*(1 - q)*(1 - delta)/gamma",
                r"$q$ and $\delta$ are rates, not probabilities. Each adds to a rate of leaving in $V$.",
            ),
            Mistake(
                "beta*q/((sigma + q)*(gamma + delta))",
                r"$q/(\sigma + q)$ is the probability of *being* traced.",
            ),
            Mistake(
                "beta*sigma/(sigma + q)*gamma/(gamma + delta)",
                r"The mean time in $I$ is $1/(\gamma + \delta)$. Your answer is a rate, "
                r"and $\mathcal{R}_c$ has no unit.",
            ),
        ],
        also_right=["beta/(1 + q/sigma)/(delta + gamma)"],
    ),
    Prediction(
        "same_doubling_time",
        ("b", 4),
        reasons=4,
        hints=[
            r"In the lesson, a latent period slowed the growth although $\beta$ was the same.",
            r"Here the growth rate is the same for both. So can they have the same $\beta$?",
        ],
        solution=r"""
            **(b), for reason 4.** The growth rate $r$ is an eigenvalue of $F - V$, so
            $(r + \sigma)(r + \gamma) = \beta\sigma$, or $\mathcal{R}_0 = (1 + r/\sigma)(1 + r/\gamma)$.
            With $r = \ln 2/4$, that is 2.2 for X and 3.8 for Y. The herd immunity thresholds are
            54% and 74%.
        """,
        moral=r"If you ignore a latent period, "
        r"the $\mathcal{R}_0$ that you find from a growth rate is too small.",
        mistakes=[
            Mistake(
                "a",
                r"X has shorter generations. Does it need a larger or a smaller $\beta$ to grow "
                r"equally fast?",
            ),
            Mistake("c", r"With equal $\beta$ they would. But would they then grow equally fast?"),
            Mistake(1, r"The formula is right, but nothing says that the two have the same $\beta$."),
            Mistake(2, "Both are infectious for 5 days on average, whenever those days begin."),
            Mistake(3, r"$\mathcal{R}_0$ is growth per *generation*, and a doubling time is in days."),
        ],
        also_right=[("B", "4")],
    ),
    Function(
        "mend_the_matrix",
        lambda F, V: spectral_radius(F @ np.linalg.inv(V)),
        bug=reproduction_number_entry_by_entry,
        inputs=[
            dict(F=np.array([[0.5]]), V=np.array([[0.2]])),
            dict(F=np.array([[0, 0.9], [0, 0]]), V=np.array([[0.5, 0], [-0.5, 0.25]])),
            dict(F=np.array([[0.4, 0.1], [0.2, 0.6]]), V=np.array([[0.2, 0], [0, 0.5]])),
            dict(F=np.array([[0.1, 0], [0.2, 0.9]]), V=np.array([[0.5, 0], [0, 0.25]])),
            dict(
                F=np.array([[0.1, 0.2], [0, 0.9]]), V=np.array([[0.5, 0], [0, 0.25]])
            ),  # the largest is last
            dict(F=np.array([[0, 2], [3, 0]]), V=np.array([[4, 0], [0, 5]])),  # hosts and mosquitoes: R0 < 1
            dict(F=np.zeros((2, 2)), V=np.array([[0.5, 0], [-0.5, 0.25]])),
        ],
        random_inputs=random_matrices,
        hints=[
            "Work out $FV^{-1}$ for SEIR on paper, and compare it with this function's `K`.",
            "For SymPy matrices, `*` is the matrix product. What is it for NumPy arrays?",
        ],
        solution="""
            NumPy's `*` multiplies entry by entry. The matrix product is `K = F @ np.linalg.inv(V)`.
        """,
        moral="A test with one compartment cannot find a mistake about matrices.",
        mistakes=[
            Mistake(
                lambda F, V: (F @ np.linalg.inv(V)).max(),
                r"This is the largest entry of $K$. $\mathcal{R}_0$ is its spectral radius.",
                almost=True,
            ),
            Mistake(
                lambda F, V: abs(np.linalg.eigvals(F @ np.linalg.inv(V))[0]),
                "This is the first eigenvalue in NumPy's list, which is not always the largest.",
                almost=True,
            ),
            Mistake(
                lambda F, V: (F @ np.linalg.inv(V))[0, 0],
                r"This is the top left entry of $K$. It equals $\mathcal{R}_0$ for SEIR, "
                r"but not for every model.",
                almost=True,
            ),
            Mistake(
                lambda F, V: np.trace(F @ np.linalg.inv(V)),
                "This is the trace, the sum of all the eigenvalues. "
                "It is right only when the others add up to 0.",
                almost=True,
            ),
            Mistake(
                lambda F, V: spectral_radius(F @ V), "$V$ holds rates. The mean times are in its inverse."
            ),
            Mistake(
                lambda F, V: np.linalg.eigvals(F - V).real.max(),
                "This is the growth rate per day, not the growth per generation.",
            ),
        ],
        also_right=[lambda f, v: max(np.linalg.eigvals(np.linalg.solve(v, f)).real)],
    ),
    Function(
        "midpoint_model",
        model_with(midpoint),
        inputs=[
            dict(epidemic=sirlab.sir(beta=0.9, gamma=0.3, N=100, I0=10)),
            dict(epidemic=sirlab.seir(beta=1.2, sigma=0.4, gamma=0.2, N=200, I0=20)),
            dict(epidemic=FADING_CONTACTS),
            dict(epidemic=sirlab.sir(beta=0.2, gamma=1.7, N=100, I0=10)),  # a half step takes I below 0
        ],
        random_inputs=random_epidemic,
        observe=all_counts,
        hints=[
            "Keep a list of rows, starting with the initial counts. Each step calls `self.slopes` twice.",
            "`Trajectory(times, counts)` needs a dictionary: for each name, one *column* of your rows.",
        ],
        solution="""
            ```python
            def simulate(self, times, rng):
                names = self.epidemic.compartments
                rows = [np.array([self.epidemic.initial[name] for name in names])]
                for t, dt in zip(times[:-1], np.diff(times), strict=True):
                    half = rows[-1] + dt / 2 * self.slopes(rows[-1], t)
                    rows.append(rows[-1] + dt * self.slopes(half, t + dt / 2))
                return sirlab.Trajectory(times, dict(zip(names, np.transpose(rows), strict=True)))
            ```
        """,
        moral="Your model now has plots and sliders: try `sirlab.explore(MidpointModel(epidemic), 30)`.",
        mistakes=[
            Mistake(
                model_with(lambda f, x, t, dt: x + dt * f(x, t)),
                "This is Euler's method. Take the whole step with the slopes at the halfway point.",
            ),
            Mistake(
                model_with(lambda f, x, t, dt: x + dt * f(x + dt / 2 * f(x, t), t)),
                "This is right only for constant rates. "
                "The slopes at the midpoint need the time $t + \\Delta t/2$.",
                almost=True,
            ),
            Mistake(
                model_with(lambda f, x, t, dt: midpoint(f, x, t, dt) + dt / 2 * f(x, t)),
                "The half step only finds the slopes. The whole step starts from the counts before it.",
            ),
            Mistake(
                model_with(lambda f, x, t, dt: midpoint(f, x, t, 1)),
                "The times are not evenly spaced, so each step needs its own length.",
                almost=True,
            ),
            Mistake(
                model_with(lambda f, x, t, dt: x + dt / 2 * (f(x, t) + f(x + dt * f(x, t), t + dt))),
                "This averages the slopes at the two ends of the step. Use the slopes at the halfway point.",
            ),
            Mistake(
                model_with(midpoint_in_place),
                "Every row holds the last counts. This happens when `+=` changes one shared array, "
                "so make a new array at each step.",
                almost=True,
            ),
        ],
        also_right=[model_with(midpoint_in_two_halves)],
    ),
    Expression(
        "soft_landing",
        f"gamma*(({VACCINATED} - 1)/log({VACCINATED}) - 1)",
        ranges={"R0": (2.5, 6), "p": (0.1, 0.6), "epsilon": (0.4, 0.9)},
        given={r"\mathcal{R}_0": "R0", "e": "epsilon", "varepsilon": "epsilon"},
        hints=[
            r"What proportion $s$ is susceptible at the start, and what must it be at the end? "
            r"Testing shortens "
            r"the time in $I$, so it turns $\mathcal{R}_0$ into some smaller $\mathcal{R}_c$.",
            r"With $i = 0$ at both ends, $\ln(s_0/s_\infty) = \mathcal{R}_c\,(s_0 - s_\infty)$. "
            r"Here $\mathcal{R}_c = \mathcal{R}_0\,\gamma/(\gamma + \delta)$.",
        ],
        solution=r"""
            The epidemic must take $s$ from $s_0 = 1 - \varepsilon p$ to $s_\infty = 1/\mathcal{R}_0$.
            With testing alone, the reproduction number is
            $\mathcal{R}_c = \mathcal{R}_0\,\gamma/(\gamma + \delta)$.
            The conserved quantity gives $\ln(s_0/s_\infty) = \mathcal{R}_c\,(s_0 - s_\infty)$. Write
            $\mathcal{R}_v = (1 - \varepsilon p)\,\mathcal{R}_0$ for the value with vaccination alone. Then
            $$\delta = \gamma\left(\frac{\mathcal{R}_v - 1}{\ln \mathcal{R}_v} - 1\right).$$
        """,
        moral=r"With $\mathcal{R}_0 = 4$, $p = 0.5$ and $\varepsilon = 0.8$, testing at the rate $0.6\gamma$ "
        "reduces the attack rate from 53% to 35%.",
        mistakes=[
            Mistake(
                f"gamma*({VACCINATED} - 1)",
                "This much testing prevents the first epidemic completely. "
                "Who is immune when the testing stops?",
            ),
            Mistake("gamma*((R0 - 1)/log(R0) - 1)", "This holds with no vaccine. Where does $s$ start?"),
            Mistake(
                "gamma*((R0*(1 - p) - 1)/log(R0*(1 - p)) - 1)",
                "Not everyone who is vaccinated is protected.",
                almost=True,
            ),
            Mistake(
                f"1 - log({VACCINATED})/({VACCINATED} - 1)",
                r"This is the fraction by which the reproduction number must fall. "
                r"What rate $\delta$ does that?",
                almost=True,
            ),
            Mistake(
                f"gamma*({VACCINATED} - 1)/log({VACCINATED})",
                "This is the whole rate of leaving $I$. Recovery supplies part of it.",
                almost=True,
            ),
        ],
        also_right=[
            "gamma*(R0 - R0*e*p - 1)/(log(R0) + log(1 - p*e)) - gamma",
            "gamma*(R0 - R0*epsilon*p - 1)/log(R0 - R0*epsilon*p) - gamma",
        ],
    ),
]
