"""Mutation testing: does a question refuse every altered solution that behaves differently?

A mutant that passes the check is tried on many other inputs. If it fails on one, the check has a gap.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace
from typing import Any

import numpy as np

from sirlab.checks.code_question import CodeQuestion, Inputs
from sirlab.checks.running import run
from sirlab.checks.sheet import Sheet
from sirlab.checks.simulator import Simulator
from sirlab.checks.verdict import RIGHT, Refusal
from sirlab.course.blank import read, solution_lines, until_last_check, without_magics
from sirlab.course.mutants import mutants

_MORE_INPUTS = 4  # times as many as the check draws


@dataclass
class Findings:
    """What became of one question's mutants."""

    refused: int = 0
    alike: list[str] = field(default_factory=list)  # they pass, and no other input tells them apart
    gaps: list[str] = field(default_factory=list)  # they pass, and are wrong on another input


@dataclass
class Solution:
    """The solved notebook's answer to one question, with the names that earlier cells have defined."""

    question: CodeQuestion
    source: str
    check: str
    namespace: dict[str, Any]

    def answer(self, source: str) -> Any:
        """What the check cell would be given, if the answer cell held this code."""
        given = []

        def run_cells() -> Any:
            names = self.namespace | {"numpy": np}
            exec(compile(source, "<answer>", "exec"), names)
            sheet = SimpleNamespace(check=lambda id, answer: given.append(answer))
            exec(self.check, names | {"sheet": sheet})
            return given[0]

        return run(run_cells, {}, self.question.seconds)[0]


def solutions(exercises: Path, name: str) -> dict[str, Solution]:
    """Runs a solved notebook, without its checks, and gives each answer that is code by its id."""
    questions, found, answer = Sheet(name, exercises).questions, {}, ""
    namespace: dict[str, Any] = {"__name__": "__main__", "display": print}
    notebook = read(exercises / "solutions" / f"{name}.ipynb")
    with chdir(exercises / "solutions"), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        for number, cell in enumerate(until_last_check(notebook), start=1):
            role = cell.metadata.get("nbgrader", {})
            if cell.cell_type == "code" and not role.get("grade"):
                source = without_magics(cell.source)
                try:
                    exec(compile(source, "<cell>", "exec"), namespace)
                except Exception as error:
                    raise ValueError(f"Cell {number} of the solved {name} fails with {error!r}.") from error
                answer = source if role.get("solution") else answer
            elif role.get("grade") and isinstance(question := questions.get(role["grade_id"]), CodeQuestion):
                found[question.id] = Solution(question, answer, cell.source, dict(namespace))
    return found


def mutate(solution: Solution) -> Findings:
    """Raises ValueError if the solution itself is refused."""
    if not solution_lines(solution.source):
        raise ValueError(f"The answer to {solution.question.id} needs BEGIN SOLUTION and END SOLUTION.")
    right = solution.answer(solution.source)
    check = replace(solution.question, mistakes=(), bug=None)
    wider = replace(check, inputs=_other_inputs(check, right), random_inputs=None)
    quick = check
    if isinstance(check, Simulator) and isinstance(wider, Simulator):
        quick, wider.runs = replace(check, runs=check.runs // 25), check.runs // 4
    _require_pass(wider, right)
    if quick is not check:
        _require_pass(check, right)
    started = perf_counter()
    _require_pass(quick, right)
    # Many mutants never end. One call need not be given longer than all the solution's calls took.
    quick.seconds = min(quick.seconds, 0.2 + 2 * (perf_counter() - started))

    findings = Findings()
    right_runs = list(_some_runs(wider, right)) if isinstance(wider, Simulator) else []
    for mutant in mutants(solution.source, solution_lines(solution.source)):
        try:
            answer = solution.answer(mutant.source)
        except Refusal:
            findings.refused += 1
            continue
        if not quick.accepts(answer):
            findings.refused += 1
        elif isinstance(wider, Simulator) and _same_runs(wider, answer, right_runs):
            findings.alike.append(mutant.change)
        elif quick is not check and not check.accepts(answer):
            findings.refused += 1
        elif (verdict := wider.judge(answer)).status == RIGHT:
            findings.alike.append(mutant.change)
        else:
            findings.gaps.append(f"{mutant.change}\n{verdict.detail}")
    return findings


def _require_pass(question: CodeQuestion, solution: Any) -> None:
    if (verdict := question.judge(solution)).status != RIGHT:
        raise ValueError(f"The solution of {question.id} does not pass. {verdict}")


def _some_runs(question: Simulator, simulator: Any) -> Iterator[Any]:
    rng = np.random.default_rng(0)
    return (question.sample(simulator, inputs, 20, rng) for inputs in question.inputs)


def _same_runs(question: Simulator, simulator: Any, runs: list[Any]) -> bool:
    """Whether a simulator turns the same random numbers into the same outcomes as another did."""
    try:
        return all(map(np.array_equal, _some_runs(question, simulator), runs))
    except Refusal:
        return False


def _other_inputs(question: CodeQuestion, right: Any) -> Sequence[Inputs]:
    """Inputs that the check does not use. Without `random_inputs`, they are made from the listed ones."""
    count = _MORE_INPUTS * question.draws
    if question.random_inputs:
        return question.drawn_inputs(count, seed=1)
    rng = np.random.default_rng(1)
    listed = [question.inputs[k % len(question.inputs)] for k in range(count)]
    varied = [{name: _varied(value, rng) for name, value in inputs.items()} for inputs in listed]
    # A varied input may be out of bounds. Keep those on which the solution is still right.
    valid = [inputs for inputs in varied if replace(question, inputs=[inputs]).accepts(right)]
    return valid or question.inputs


def _varied(value: Any, rng: np.random.Generator) -> Any:
    """A number is scaled, a list is shuffled, and a matrix has its rows and columns put in reverse."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return type(value)(value * 2 ** rng.uniform(-2, 2))
    if isinstance(value, list):
        return [value[k] for k in rng.permutation(len(value))]
    return np.flip(value) if isinstance(value, np.ndarray) and rng.random() < 0.5 else value
