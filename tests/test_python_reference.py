"""The Python reference is up to date, and describes every public name."""

import re

import pytest

import python_reference as reference
from support import ROOT

each_package = pytest.mark.parametrize("package", reference.PAGES)
BRIEF = ("sid.models", "sid.instances")
"""In these packages, not every parameter needs a description."""


def arguments(definition):
    return {n for depth, names, _ in reference.parts(definition.doc) if depth == 1 for n in names}


def described(definition):
    """The arguments that its docstring lists, and the members that it or a base shows."""
    lineage = definition.lineage if definition.is_class else []
    members = {member.name for each in lineage for member in reference.members(each)}
    return arguments(definition) | members


def undescribed(definition, known):
    wanted = {each.name.lstrip("*") for each in reference.parameters(definition) or ()}
    return [f"{definition.name}({name})" for name in sorted(wanted - known)]


def mentioned(definition):
    """A small function or a method may name an argument in a sentence."""
    return arguments(definition) | set(re.findall(r"`(\w+)", definition.doc))


@each_package
def test_the_page_is_up_to_date(package):
    stored = reference.page_of(package).read_text(encoding="utf-8")
    assert stored == reference.page(package), "run python docs/tools/python_reference.py"


@each_package
def test_every_name_and_parameter_is_described(package):
    missing = []
    for module in reference.modules(package):
        for each in reference.public(module):
            missing += [f"{module}.{each.name}"] * (not each.doc)
            if package in BRIEF:
                continue
            known = described(each) if module == package else described(each) | mentioned(each)
            missing += undescribed(each, known)
            for member in reference.members(each) if each.is_class else ():
                missing += undescribed(member, mentioned(member))
    assert not missing


def test_everything_that_is_pinned_is_in_the_reference():
    """The pinned list comes from the imported code, so this also checks how the source is read."""
    modules = [module for package in reference.PAGES for module in reference.modules(package)]
    shown = set(modules)
    for module in modules:
        for each in reference.public(module):
            name = f"{module}.{each.name}"
            listed = reference.parameters(each) or []
            shown |= {name, *(f"{name}({p.name.lstrip('*')})" for p in listed)}
            shown |= {f"{name}{form}" for n in described(each) for form in (f".{n}", f"({n})")}
            for member in reference.members(each) if each.is_class else ():
                shown |= {f"{name}.{member.name}({n})" for n in mentioned(member)}
    lines = (ROOT / "tests" / "public_interface.txt").read_text().splitlines()
    pinned = {re.sub(r" at \d+", "", line) for line in lines if line.startswith("sid.")}
    assert not sorted(pinned - shown)


def test_what_markdown_would_misread_is_escaped():
    text = reference.marked_up("2 * x_j < [k] costs $3, unlike `a * b`. See docs/how-to/noise.md.")
    assert text == (
        r"2 \* x_j \< \[k\] costs \$3, unlike `a * b`. See [how-to/noise](../how-to/noise.md)."
    )
