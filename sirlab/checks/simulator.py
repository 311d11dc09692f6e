"""Questions whose answer is a random simulator, judged by its distribution and never by a seed."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirlab.checks.code_question import UNMENDED, CodeQuestion, Inputs
from sirlab.checks.distributions import Distribution
from sirlab.checks.question import Mistake
from sirlab.checks.running import describe, run
from sirlab.checks.verdict import WRONG, Refusal, Verdict

# The probability that one check fails a right simulator. Over 100 questions it is still under 1 in 10,000.
FALSE_ALARM = 5e-7
_TOLD_APART = 1e-5  # the p-value below which two simulators are taken to differ

Samples = list[NDArray[np.float64]]  # for each input, an array of shape (runs, quantities)


@dataclass
class Simulator(CodeQuestion):
    """A function of the inputs and `rng`, a NumPy generator, that returns the outcome of one run.

    `law(**inputs)` is the exact distribution of the outcome. When an outcome is more than one number,
    `observe` maps names to functions that each take one number from it, and `law` gives a dictionary of
    distributions with the same names.
    """

    _: KW_ONLY
    law: Callable[..., Any]
    observe: Mapping[str, Callable[[Any], float]] | None = None
    runs: int = 4000  # for each listed input; the random inputs share as many again
    draws: int = 8

    @property
    def _quantities(self) -> Mapping[str, Callable[[Any], float]]:
        return self.observe or {"the result": lambda outcome: outcome}

    @cached_property
    def _expected(self) -> list[list[Distribution]]:
        exact = [self.law(**inputs) for inputs in self._all_inputs]
        return [
            [Distribution.of(each[name] if self.observe else each) for name in self._quantities]
            for each in exact
        ]

    def _outcome(self, function: Any, index: int, seed: int = 0) -> NDArray[np.float64]:
        """The seed only makes the verdict repeatable: the draws may be used in any way, or not at all."""
        runs = self.runs if index < len(self.inputs) else max(self.runs // self.draws, 1)
        return self.sample(function, self._all_inputs[index], runs, np.random.default_rng([seed, index]))

    def sample(
        self, function: Any, inputs: Inputs, runs: int, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """The observed quantities, with a row for each run."""
        readers = list(self._quantities.values())

        def numbers(outcome: Any) -> list[float]:
            return [float(np.asarray(read(outcome)).item()) for read in readers]

        return np.array(run(function, inputs, self.seconds, numbers, runs, rng=rng, names=self.names))

    def _misfit(self, sample: NDArray[np.float64], index: int) -> str | None:
        """A sentence on the first quantity that does not follow its distribution, if there is one."""
        alpha = FALSE_ALARM / (len(self._all_inputs) * len(self._quantities))
        for name, values, distribution in zip(self._quantities, sample.T, self._expected[index], strict=True):
            if misfit := distribution.misfit(values, alpha):
                return f"{name[0].upper()}{name[1:]} {misfit}."
        return None

    def _is_right(self, outcome: NDArray[np.float64], index: int) -> bool:
        return self._misfit(outcome, index) is None

    def _fault(self, got: Samples) -> Verdict | None:
        for index, sample in enumerate(got):
            if misfit := self._misfit(sample, index):
                message = "Your simulator's results do not follow the exact distribution."
                if all((sample == sample[0]).all() for sample in got):
                    message = "Every run gave the same result. Draw from `rng`, and do not seed it again."
                return Verdict(WRONG, message, f"{describe(self._all_inputs[index])}\n{misfit}")
        return None

    @cached_property
    def _mistaken_samples(self) -> dict[tuple[int, int], NDArray[np.float64]]:
        """By the numbers of a known mistake and of an input. Each is drawn when it is first needed."""
        return {}

    def _recognise(self, got: Samples) -> Mistake | None:
        """The known mistake whose results are most like these, unless a test tells the two apart."""
        from scipy.stats import ks_2samp

        unmended = [Mistake(self.bug, UNMENDED)] if self.bug else []
        if unmended and self._makes(unmended[0], got):
            return unmended[0]

        def likeness(number: int, mistake: Mistake) -> float:
            """The least p-value over the inputs. It stops at an input that tells the two apart."""
            least = 1.0
            for index, sample in enumerate(got):
                if (number, index) not in self._mistaken_samples:
                    try:
                        self._mistaken_samples[number, index] = self._outcome(mistake.answer, index, seed=1)
                    except Refusal:
                        return 0
                other = self._mistaken_samples[number, index]
                p_values = ks_2samp(sample.round(9), other.round(9), method="asymp").pvalue
                least = min(least, np.nan_to_num(p_values).min())
                if least <= _TOLD_APART:
                    break
            return least

        known = [*self.mistakes, *unmended]
        scores = [likeness(number, mistake) for number, mistake in enumerate(known)]
        return known[int(np.argmax(scores))] if max(scores, default=0) > _TOLD_APART else None

    def _same(self, got: Samples, other: Samples) -> bool:
        return all(map(np.array_equal, got, other))
