"""Each public function, method and constructor has a docstring that names its parameters."""

import inspect
import re
import sys

import pytest
from common import ROOT

sys.path.append(str(ROOT / "tools"))

from docs_site import api


def public_callables():
    """What the API reference shows. A method is internal if it has no docstring."""
    for module in api.MODULES:
        for name, value in api.public_names(module).items():
            if inspect.isfunction(value):
                yield name, value
            elif inspect.isclass(value) and not issubclass(value, BaseException):
                if value.__name__ not in api.NOT_CONSTRUCTED:
                    yield name, value
                for member in api.public_members(value):
                    method = getattr(value, member)
                    if inspect.isroutine(method) and callable(method) and method.__doc__:
                        yield f"{name}.{member}", method


CALLABLES = dict(public_callables())


def described(docstring):
    """The names that head an entry of the section "Parameters", or stand in backticks."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\S[^\n]*\n-+$|\Z)", docstring, re.M | re.S)
    heads = re.findall(r"^[^\s:][^:\n]*", section[1], re.M) if section else []
    return set(re.findall(r"\w+", " ".join(heads)) + re.findall(r"`(\w+)`", docstring))


@pytest.mark.parametrize("name", CALLABLES)
def test_the_docstring_names_each_parameter(name):
    docstring = inspect.getdoc(CALLABLES[name])
    assert docstring
    parameters = set(inspect.signature(CALLABLES[name]).parameters) - {"self"}
    assert sorted(parameters - described(docstring)) == []
