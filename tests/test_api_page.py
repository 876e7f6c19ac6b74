"""`help()` explains every public name, and docs/api.md says the same."""

import inspect
from importlib import import_module

import pytest

from docs import make_api


def public():
    for module in map(import_module, make_api.MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            yield pytest.param(thing, id=f"{module.__name__}.{name}")
            for owner in thing.__mro__ if inspect.isclass(thing) else ():
                for member in make_api.members(owner):
                    if owner is thing or member not in vars(thing):
                        yield pytest.param(getattr(thing, member), id=f"{module.__name__}.{name}.{member}")


@pytest.mark.parametrize("thing", list(public()))
def test_a_docstring_explains_exactly_the_parameters_and_fields(thing):
    sections = make_api.sections(thing)
    assert sections[0][1].strip()
    explained = {
        name.strip(" *")
        for heading, section in sections
        if heading in ("Parameters", "Attributes")
        for names, _, text in make_api.entries(section)
        for name in names.split(",")
        if text
    }
    assert explained == {parameter.name for parameter in make_api.parameters(thing)}


def test_the_page_is_up_to_date():
    assert make_api.PAGE.read_text(encoding="utf-8") == make_api.page(), "run `make docs`"
