"""The `sirlab` command, under the name that installed scripts call."""

from sirlab.course.command import main

__all__ = ["main"]
