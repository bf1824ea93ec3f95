"""Every public name explains its parameters, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import mac

PUBLIC = pytest.mark.parametrize("name", mac.__all__)


def unexplained(function, text):
    names = set(inspect.signature(function).parameters) - {"self"}
    return {name for name in names if not re.search(rf"`{name}`|\b{name}(, \w+)*:", text)}


@PUBLIC
def test_its_example_runs(name, here):
    public = getattr(mac, name)
    names = vars(inspect.getmodule(public)).copy()
    examples = doctest.DocTestParser().get_doctest(public.__doc__, names, name, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert not failed
    assert tried


@PUBLIC
def test_its_parameters_and_methods_are_explained(name):
    public = getattr(mac, name)
    takes_only_a_message = name in ("MacError", "BadInput", "Failure")
    if not takes_only_a_message and name not in ("Bits", "FRESH"):  # which are not to be called
        assert not unexplained(public, public.__doc__)
    for method in (key for key in vars(public) if not key.startswith("_")):
        if inspect.isroutine(function := getattr(public, method)) and callable(function):
            assert inspect.getdoc(function), method
            assert not unexplained(function, inspect.getdoc(function)), method
