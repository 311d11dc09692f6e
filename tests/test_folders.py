"""Each folder of the package keeps its own house. import-linter checks which way the imports run."""

import ast
from functools import cache
from pathlib import Path

import pytest

import sirlab

FOLDERS = [path.parent for path in sorted(Path(sirlab.__file__).parent.glob("*/__init__.py"))]
OF_SYMPY = {"_print", "_settings"}  # a subclass of its printer inherits these


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def nodes_in(folder):
    for path in folder.glob("*.py"):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


@cache
def defined_in(folder):
    names = set()
    for node in nodes_in(folder):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(node.id if isinstance(node, ast.Name) else node.attr)
    return names


def read_in(folder):
    for node in nodes_in(folder):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_no_folder_reads_the_underscore_names_of_another(folder):
    of_others = {name for other in FOLDERS for name in defined_in(other)} - defined_in(folder) - OF_SYMPY
    assert [name for name in read_in(folder) if is_private(name) and name in of_others] == []
