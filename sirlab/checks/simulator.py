"""Questions whose answer is a random simulator, judged by its distribution and never by a seed."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirlab.checks.code_question import UNMENDED, CodeQuestion
from sirlab.checks.laws import Law
from sirlab.checks.question import Mistake
from sirlab.checks.running import describe, run
from sirlab.checks.verdict import WRONG, Verdict

# The chance that one check fails a right simulator. Over a hundred questions it is still under 1 in 10,000.
FALSE_ALARM = 5e-7

Samples = list[NDArray[np.float64]]  # for each input, an array of shape (runs, quantities)


@dataclass
class Simulator(CodeQuestion):
    """A function of the inputs and `rng`, a NumPy generator, that returns the outcome of one run.

    `law(**inputs)` is the exact distribution of the outcome. When an outcome is more than one number,
    `observe` maps names to functions that each take one number from it, and `law` maps the names to laws.
    """

    _: KW_ONLY
    law: Callable[..., Any]
    observe: Mapping[str, Callable[[Any], float]] | None = None
    runs: int = 4000

    @property
    def _quantities(self) -> Mapping[str, Callable[[Any], float]]:
        return self.observe or {"the result": lambda outcome: outcome}

    @cached_property
    def _laws(self) -> list[list[Law]]:
        laws = [self.law(**inputs) for inputs in self.inputs]
        return [[Law.of(law[name] if self.observe else law) for name in self._quantities] for law in laws]

    def _read(self, answer: Any, seed: int = 0) -> Samples:
        """The seed only makes the verdict repeatable: the draws may be used in any way, or not at all."""
        readers = list(self._quantities.values())

        def numbers(outcome: Any) -> list[float]:
            values = [float(np.asarray(read(outcome)).item()) for read in readers]
            if not np.isfinite(values).all():
                raise ValueError("not finite")
            return values

        samples = []
        for index, inputs in enumerate(self.inputs):
            with_rng = {**inputs, "rng": np.random.default_rng([seed, index])}
            samples.append(np.array(run(answer, with_rng, self.seconds, numbers, self.runs)))
        return samples

    def _fault(self, got: Samples) -> Verdict | None:
        alpha = FALSE_ALARM / (len(self.inputs) * len(self._quantities))
        for inputs, sample, laws in zip(self.inputs, got, self._laws, strict=True):
            for name, values, law in zip(self._quantities, sample.T, laws, strict=True):
                if misfit := law.misfit(values, alpha):
                    message = "Your simulator's results do not follow the exact distribution."
                    if all((sample == sample[0]).all() for sample in got):
                        message = "Every run gave the same result. Draw from `rng`, and do not seed it again."
                    return Verdict(
                        WRONG, message, f"{describe(inputs)}\n{name[0].upper()}{name[1:]} {misfit}."
                    )
        return None

    def _recognise(self, got: Samples) -> Mistake | None:
        """The known mistake whose results are most like these, unless a test tells the two apart."""
        from scipy.stats import ks_2samp

        unmended = [Mistake(self.bug, UNMENDED)] if self.bug else []
        if unmended and all(map(np.array_equal, got, self._read(self.bug))):
            return unmended[0]

        def likeness(mistake: Mistake) -> float:
            pairs = zip(got, self._read(mistake.answer, seed=1), strict=True)
            return min(ks_2samp(a.round(9), b.round(9), method="asymp").pvalue.min() for a, b in pairs)

        known = [*self.mistakes, *unmended]
        scores = [likeness(mistake) for mistake in known]
        return known[int(np.argmax(scores))] if max(scores, default=0) > 1e-5 else None
