"""Code and links that were written for a release still find its names."""

import pkgutil

import pytest
from manual import arguments_of
from releases import RELEASES, ROOT

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=str)

# Defaults that were changed on purpose. The released one or this one may stand.
CHANGED_DEFAULTS = {
    ("sirlab.BinomialChainModel", "dt"): "None",
    ("sirlab.IndividualModel", "dt"): "None",
    ("sirlab.SDEModel", "dt"): "None",
    ("sirlab.Epidemic.value", "t"): "None",
    ("sirlab.fitting.Fit.interval", "t"): "None",
    ("sirlab.fitting.Fit.profile", "t"): "None",
}


def broken_promises(name, promised):
    try:
        actual = arguments_of(pkgutil.resolve_name(name))
    except (AttributeError, ImportError):
        yield "is gone"
        return
    if promised is None:
        return
    today = {each[0]: (position, *each[1:]) for position, each in enumerate(actual or [])}
    if actual is None:
        yield "cannot be called"
    for position, (argument, kind, default) in enumerate(promised):
        if argument not in today:
            yield f"has lost {argument}"
            continue
        new_position, new_kind, new_default = today.pop(argument)
        if new_kind != kind or (kind.startswith("POSITIONAL") and new_position != position):
            yield f"takes {argument} in another place"
        if new_default not in (default, CHANGED_DEFAULTS.get((name, argument), default)):
            yield f"has {argument}={new_default}, which was {default}"
    for argument, (_, kind, default) in today.items():
        if default is None and not kind.startswith("VAR"):
            yield f"now requires {argument}"


def test_every_name_in_the_manual_takes_the_arguments_that_it_took(release):
    promises = release.interface().items()
    assert [f"{name} {fault}" for name, taken in promises for fault in broken_promises(name, taken)] == []


def test_the_notebooks_keep_their_names(release):
    names = release.text("notebooks.txt").split()
    assert len(names) == release.notebooks
    assert [name for name in names if not (ROOT / name).is_file()] == []
