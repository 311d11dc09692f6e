"""Source code for a reader."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any


class Code(str):
    """Python source. It is a string, which a notebook shows highlighted."""

    def _repr_markdown_(self) -> str:
        fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", self))])
        return f"{fence}python\n{self.rstrip()}\n{fence}"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """In nbconvert's HTML, highlighted code takes the font of whatever surrounds it."""
        return {"text/markdown": f'<div style="font-family:monospace">\n\n{self._repr_markdown_()}\n\n</div>'}

    def __repr__(self) -> str:
        return self.rstrip()


def source_of(*functions: Callable[..., Any]) -> str:
    try:
        return "\n\n".join(map(_without_annotations, functions))
    except (OSError, TypeError):
        raise ValueError(
            "Python did not keep the source of this model. Define it in a file or in a notebook cell."
        ) from None


def _without_annotations(function: Callable[..., Any]) -> str:
    """The types in a function's first line would only distract a student."""
    source = textwrap.dedent(inspect.getsource(function))
    if not function.__module__.startswith("sirlab."):
        return source
    first_line = f"def {function.__name__}({', '.join(inspect.getargs(function.__code__).args)}):"
    return re.sub(r"(?s)\Adef .*?\) -> [^\n]*:(?=\n)", first_line, source)
