"""Variables hold a category or a number for each person. Changes wait in a queue until the step ends."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sirlab.agents import inputs
from sirlab.agents.simulation import Simulation
from sirlab.validation import one_of, shown


class Variable:
    """What both kinds of variable share: an array with an entry for each person."""

    def __init__(self, simulation: Simulation, initial: Any) -> None:
        inputs.check_kind("The first argument", simulation, Simulation)
        self.simulation = simulation
        initial = inputs.per_person("initial", self._stored(initial), simulation.size)
        self._default = None if initial.ndim else initial
        self._array = np.full(simulation.size, initial)
        simulation._variables.append(self)

    def queue_update(self, value: Any, who: Any = None) -> None:
        """Give `who` (by default, everyone) one value for all, or one each, when the step ends."""
        simulation = self.simulation
        who = simulation.mask() if who is None else inputs.mask(who, simulation.size)
        people = who.nonzero()[0]
        values = inputs.per_person("value", self._stored(value), len(people), who)
        simulation._updates.append((self, people, values))

    def _stored(self, values: Any) -> np.ndarray:
        """Values as the array holds them."""
        raise NotImplementedError

    def _for_newborns(self) -> np.ndarray:
        if self._default is None:
            raise ValueError(
                f"The newborns need a value for {self}, which has no single initial one. "
                "Give it as in queue_births(3, {age: 0})."
            )
        return self._default

    def _set(self, people: np.ndarray, values: np.ndarray) -> None:
        self._array[people] = values
        self._changed()

    def _keep(self, survivors: np.ndarray) -> None:
        self._array = self._array[survivors]
        self._changed()

    def _extend(self, count: int, values: np.ndarray) -> None:
        self._array = np.concatenate([self._array, np.full(count, values)])
        self._changed()

    def _changed(self) -> None:
        pass

    def __setitem__(self, key: Any, value: Any) -> None:
        raise ValueError("A variable changes only when a step ends. Use queue_update(value, who).")

    def __eq__(self, other: object) -> bool:
        """`health == "I"` would quietly be False, so it is an error."""
        if isinstance(other, str | int | float):
            raise ValueError(f"Compare a variable's values, not the variable: variable.values == {other!r}.")
        return self is other

    __hash__ = object.__hash__


class Categorical(Variable):
    """One of `categories` for each person. `initial` is one for all (by default the first), or one each.

    `health["I"]` is the mask of the people in I, and `health["E", "I"]` of those in either.
    """

    def __init__(self, simulation: Simulation, categories: Iterable[str], initial: Any = None) -> None:
        inputs.check_kind("The first argument", simulation, Simulation)
        names = (
            list(categories) if isinstance(categories, Iterable) and not isinstance(categories, str) else []
        )
        if not names or not all(isinstance(name, str) for name in names) or len({*names}) < len(names):
            raise ValueError(
                f"categories must be different names, such as ['S', 'I', 'R'], not {shown(categories)}."
            )
        if isinstance(categories, set | frozenset):  # a set's order changes each time Python starts
            names.sort()
        self.categories = tuple(map(str, names))
        self._codes = {name: code for code, name in enumerate(self.categories)}
        self._code_type = np.min_scalar_type(len(names))
        self._counts: dict[int, int] = {}
        super().__init__(simulation, names[0] if initial is None else initial)

    def __repr__(self) -> str:
        return f"<Categorical: {', '.join(f'{name} {self.count(name):,}' for name in self.categories)}>"

    def __getitem__(self, categories: str | Iterable[str]) -> np.ndarray:
        if isinstance(categories, tuple | list | set):
            return np.isin(self._array, [self._code(name) for name in categories])
        return self._array == self._code(categories)

    def __iter__(self) -> Iterator[str]:
        return iter(self.values.tolist())

    def count(self, category: str) -> int:
        """How many people are in a category."""
        code = self._code(category)
        if code not in self._counts:
            self._counts[code] = int(np.count_nonzero(self._array == code))
        return self._counts[code]

    @property
    def values(self) -> np.ndarray:
        """Each person's category, as it is now."""
        return _read_only(np.array(self.categories)[self._array])

    def _code(self, category: Any) -> int:
        if isinstance(category, str) and category in self._codes:
            return self._codes[category]
        return self._codes[one_of("The category", category, self.categories)]

    def _stored(self, values: Any) -> np.ndarray:
        if isinstance(values, str) or not np.ndim(values):
            return np.array(self._code(values), self._code_type)
        names, positions = np.unique(np.asarray(values, str), return_inverse=True)
        return np.array([self._code(name) for name in names.tolist()], self._code_type)[positions]

    def _changed(self) -> None:
        self._counts.clear()


class Numeric(Variable):
    """A number for each person, such as an age. `initial` is one for all, or one each.

    `age.values >= 65` is a mask, and `age[who]` holds the values of the people in a mask.
    """

    def __init__(self, simulation: Simulation, initial: Any = 0) -> None:
        super().__init__(simulation, initial)

    def __repr__(self) -> str:
        spread = f", from {self._array.min():g} to {self._array.max():g}" if len(self._array) else ""
        return f"<Numeric: {len(self._array):,} values{spread}>"

    def __getitem__(self, who: Any) -> np.ndarray:
        return _read_only(self._array[inputs.mask(who, self.simulation.size)])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._array, dtype)

    @property
    def values(self) -> np.ndarray:
        """Each person's number, as it is now."""
        return _read_only(self._array.copy())

    def _stored(self, values: Any) -> np.ndarray:
        return inputs.numbers("A Numeric's value", values)


def _read_only(copy: np.ndarray) -> np.ndarray:
    """Writing to a copy would change nobody, so it is made to fail."""
    copy.flags.writeable = False
    return copy
