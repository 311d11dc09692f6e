"""Move an explorer's controls as a reader would, and fail on any error."""

import gc

from ipywidgets import SelectionSlider

from sirlab.explorer.explorer import Explorer

SPELLED_OUT = {"beta", "gamma", "sigma", "mu", "tau", "dt", "R0", "I0"}


def drive(explorer):
    """Take each slider to both ends and each menu through its choices, one at a time. Press each button."""
    problems = [f"before any move: {error!r}" for error in explorer.errors]

    def note(move):
        if explorer.message:
            problems.append(f"{move}: {explorer.message}")

    for name, widget in explorer.controls.items():
        start, stops = widget.value, widget.options
        for stop in (*((stops[0], stops[-1]) if isinstance(widget, SelectionSlider) else stops), start):
            widget.value = stop
            note(f"{name} = {stop}")
    for text, button in explorer._panel.buttons.items():
        button.click()
        note(text)
    assert not problems and not explorer.errors, "\n".join([f"{explorer!r} shows errors.", *problems])


def drive_all(at_least):
    """Every explorer of a lesson, as after Run All: a later cell may have changed what a view uses."""
    explorers = [each for each in gc.get_objects() if issubclass(type(each), Explorer)]
    assert len(explorers) >= at_least, f"The lesson has {len(explorers)} explorers, and needs {at_least}."
    failures = []
    for explorer in sorted(explorers, key=repr):
        try:
            for label in (control.description for control in explorer.controls.values()):
                is_plain = len(label) > 3 and SPELLED_OUT.isdisjoint(label.split())
                assert is_plain, f"{label}: give the meaning and the symbol"
            drive(explorer)
        except AssertionError as failure:
            failures.append(str(failure))
    assert not failures, "\n".join(failures)
