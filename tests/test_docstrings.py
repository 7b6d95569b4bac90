"""Everything public is on the API page, documents its parameters, and has an example that runs."""

import doctest
import inspect
import re

import pytest
from support import ROOT

import xstablesums
from xstablesums import simulate, tutorial
from xstablesums.accessor import StableSumsAccessor
from xstablesums.plot import Plots, TreePlots
from xstablesums.tree_accessor import StableSumsTreeAccessor


def public_callables():
    found = [StableSumsAccessor, StableSumsTreeAccessor, Plots, TreePlots]
    for module in (xstablesums, simulate, tutorial):
        found += filter(callable, (getattr(module, name) for name in module.__all__))
    named = {each: each.__name__ for each in found}
    for owner in filter(inspect.isclass, found):
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_"):
                is_of_base = method is getattr(simulate.Model, name, None)
                named[method] = f"{'Model' if is_of_base else owner.__name__}.{name}"
    return {name: each for each, name in named.items()}


PUBLIC = public_callables()
PLOTS = [name for name in PUBLIC if "Plots" in name]


def sections(name):
    _, *parts = re.split(r"(?m)^([A-Z][\w ]+)\n-+\n", inspect.getdoc(PUBLIC[name]))
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", PUBLIC)
def test_parameters_are_documented(name):
    entries = re.findall(r"(?m)^(\S.*)\n    \S", sections(name).get("Parameters", ""))
    documented = {each.lstrip("*") for entry in entries for each in entry.split(", ")}
    # A tree's fit passes its keywords on to a Dataset's.
    signed = StableSumsAccessor.fit if name == "StableSumsTreeAccessor.fit" else PUBLIC[name]
    assert documented == set(inspect.signature(signed).parameters) - {"self"}


@pytest.mark.parametrize("name", PUBLIC)
def test_sections_are_there(name):
    found = sections(name)
    assert inspect.isclass(PUBLIC[name]) or "Returns" in found or "Yields" in found
    assert "See Also" in found
    assert (":doc:`/figures`" if name in PLOTS else ">>> ") in found["Examples"]


def test_the_api_page_lists_everything():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in PUBLIC if not re.search(rf"(?m)[ ~.]{name}$", page)] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in PLOTS])
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
