"""The names that a release promises: those that its manual shows as code."""

import inspect
import re
from importlib import import_module

MODULES = "agents checks cli data datasets epidemic exact fitting results"

# Where the rule errs. The manual has these words only as members of other things, as in `town.sample`.
NAMESAKES = re.compile(r".*\.(Simulation\.(t|dt)|Simulator\.(runs|sample)|checks\.(?!Sheet)\w+\.solution)")
FIELDS = {"sirlab.Peak.time", "sirlab.Peak.count"}  # shown as `Peak(time, count)`


def code_in(checkout):
    """Each code block and each span between backticks, in the README and the pages under docs/."""
    pages = [checkout / "README.md", *sorted(checkout.glob("docs/*.md"))]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    return [block or span for block, span in re.findall(r"```\w*\n(.*?)```|`([^`]+)`", text, re.DOTALL)]


def public_objects():
    """Each name without an underscore, such as "sirlab.Epidemic.R0", with the thing that it names."""
    for module in ["sirlab", *(f"sirlab.{name}" for name in MODULES.split())]:
        for name in import_module(module).__all__:
            found = getattr(import_module(module), name)
            yield f"{module}.{name}", found
            for owner in found.__mro__ if inspect.isclass(found) else ():
                for member in vars(owner) if owner.__module__.startswith("sirlab") else ():
                    if not member.startswith("_"):
                        yield f"{module}.{name}.{member}", getattr(found, member)


def arguments_of(thing):
    """[name, kind, default] for each argument, or None if it is not called."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Warning)):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(thing).parameters.values()
    ]


def shown(interface, code):
    """The part of an interface, a dictionary of names and their arguments, that the code shows."""

    def has(pattern):
        return any(re.search(pattern, piece) for piece in code)

    def is_shown(name):
        if name in FIELDS or NAMESAKES.fullmatch(name):
            return name in FIELDS
        owner, _, word = name.rpartition(".")
        module = name.split(".")[1]
        if owner != "sirlab" and module in MODULES.split() and not has(rf"\bsirlab\.{module}\b"):
            return False  # an inner module
        if not owner.rpartition(".")[2][0].isupper():
            return has(rf"\b{word}\b")
        # A member counts even if its class is not named, as with a fit's. A bare word may be an argument.
        is_argument = word in [each[0] for each in interface[owner] or []]
        is_set_or_read = has(rf"\.{word}\b|\bdef {word}\(|(?m:^ +){word} = ")
        return is_set_or_read or (not is_argument and has(rf"^{word}($|\(| = )"))

    return {name: arguments for name, arguments in interface.items() if is_shown(name)}
