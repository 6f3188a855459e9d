"""The package as a whole: the examples in its docstrings, and the order of its modules."""

import ast
import doctest
import graphlib
import importlib
from pathlib import Path

import pytest

import wavefill

ROOT = Path(wavefill.__file__).parent
SOURCES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(ROOT.rglob("*.py"))
}


@pytest.mark.filterwarnings("ignore::wavefill.WavefillWarning")
@pytest.mark.parametrize("name", [n for n, path in SOURCES.items() if b">>> " in path.read_bytes()])
def test_the_examples_in_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried and not failed


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module in SOURCES:
            for alias in node.names:
                yield inner if (inner := f"{node.module}.{alias.name}") in SOURCES else node.module


def test_no_module_imports_itself_through_others():
    graph = {name: set(imported_by(path)) for name, path in SOURCES.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("wavefill.core.records") < order.index("wavefill.estimation.days")
