"""Chromium, for the tests of explorers and of the web site."""

from contextlib import ExitStack

import pytest
from lab_browser import NoBrowser, chromium


@pytest.fixture(scope="module")
def browser():
    with ExitStack() as stack:
        try:
            yield stack.enter_context(chromium())
        except NoBrowser as reason:
            pytest.skip(str(reason))
