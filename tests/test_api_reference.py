"""The docstrings of the public names, and the page that is written from them."""

import doctest
import inspect
import re
import runpy

import pytest

import islands
from tests.reference import ROOT

SCRIPT = runpy.run_path(str(ROOT / "docs/write_api.py"))
PUBLIC = {name: getattr(islands, name) for name in islands.__all__}
PUBLIC |= {
    f"{name}.{member}": value for name, owner in PUBLIC.items() for member, value in SCRIPT["members"](owner).items()
}


def own_docstring(value):
    """Not one that is inherited, or that a dataclass makes up of its signature."""
    text = inspect.cleandoc(value.__doc__ or "")
    return "" if re.match(r"\w+\(", text) else text


def attributes_of(owner):
    """Those that a class declares or that its methods set."""
    names = set()
    for base in SCRIPT["own_bases"](owner):
        names |= {*vars(base), *inspect.get_annotations(base)}
        names |= set(re.findall(r"self\.(\w+)(?=: | = )", inspect.getsource(base)))
    return {name for name in names if SCRIPT["is_offered"](owner, name)} - set(SCRIPT["members"](owner))


def test_the_page_is_up_to_date_and_has_every_public_name():
    text = SCRIPT["PAGE"].read_text(encoding="utf-8")
    assert text == SCRIPT["page"](), "run: python docs/write_api.py"
    assert sorted(re.findall(r"(?m)^#+ `(.*)`", text)) == sorted(PUBLIC)


def test_every_public_name_has_a_docstring():
    assert [name for name, value in PUBLIC.items() if not own_docstring(value)] == []


def test_every_argument_is_described():
    undescribed = [
        f"{name}({argument.name})"
        for name, value in PUBLIC.items()
        for argument in SCRIPT["arguments"](name, value) or ()
        if not re.search(rf"(?m)^    {argument.name}: |`{argument.name}[`=]", own_docstring(value))
    ]
    assert undescribed == []


def test_every_attribute_is_described():
    undescribed = [
        f"{name}.{attribute}"
        for name, owner in PUBLIC.items()
        for attribute in (attributes_of(owner) if inspect.isclass(owner) else ())
        if f"\n    {attribute}: " not in own_docstring(owner).partition("Attributes:")[2]
    ]
    assert undescribed == []


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>>" in own_docstring(value)])
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch, brief_surrogate, brief_checks):
    monkeypatch.chdir(tmp_path)
    names = {"islands": islands, "__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(own_docstring(PUBLIC[name]), names, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
