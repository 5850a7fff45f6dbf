"""Every public function, class and method has a numpydoc docstring that explains its arguments."""

import importlib
import inspect

import pytest
from docstring_parser import numpydoc

from tests.release.surface import PACKAGES


def public_things():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            thing = getattr(package, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                yield pytest.param(thing, id=f"{package.__name__}.{name}")
            if inspect.isclass(thing):
                for member in vars(thing):
                    method = getattr(thing, member, None)
                    is_method = inspect.isfunction(method) or inspect.ismethod(method)
                    if is_method and not member.startswith(("_", "model_")):
                        yield pytest.param(method, id=f"{package.__name__}.{name}.{member}")


def arguments(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return set()
    # A pydantic model has no signature of its own until it is first used.
    names = getattr(thing, "model_fields", None) or inspect.signature(thing).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def explained(docstring):
    """The names under Parameters and Attributes that have a description."""
    entries = [each for each in numpydoc.parse(docstring).params if each.description]
    return {name.strip(" *") for each in entries for name in each.arg_name.split(",")}


@pytest.mark.parametrize("thing", [*public_things()])
def test_every_argument_is_explained(thing):
    # A method may inherit its docstring; a class must have its own, and not one that is generated.
    docstring = inspect.getdoc(thing)
    assert docstring
    if inspect.isclass(thing):
        assert thing.__doc__ and not docstring.startswith(f"{thing.__name__}(")
        assert arguments(thing) - explained(docstring) == set()
    else:
        assert arguments(thing) == explained(docstring)
