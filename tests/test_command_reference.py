"""The reference of commands, config keys and stored formats keeps up with the source."""

from dataclasses import fields

import click
import pytest

import sid
from sid.cli import main
from sid.cli.file_problem import _Model, _Program
from sid.core.estimates import Assessment, Estimate
from sid.core.frontier import Frontier
from sid.core.history import Iterate
from sid.engine.settings import RunSettings
from sid.evaluation.returns import Reply
from sid.evaluation.stored import Manifest
from sid.registry import METHODS
from sid.solvers import Solver

from command_reference import REFERENCE, meanings, pages, type_of


def test_the_generated_pages_are_up_to_date():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run docs/tools/command_reference.py"


@pytest.mark.parametrize("command", [main, *main.commands.values()], ids=lambda each: each.name)
def test_every_flag_and_argument_is_described(command):
    assert command.help
    for each in command.params:
        described = (
            each.help if isinstance(each, click.Option) else each.name.upper() in command.help
        )
        assert described, each.name


@pytest.mark.parametrize("options", [RunSettings, _Model, _Program, Solver, *METHODS.values()])
def test_every_key_has_a_meaning_and_a_type(options):
    for key, field in options.model_fields.items():
        assert meanings(options).get(key), f'add a line "{key}: ..." to the docstring'
        assert type_of(field.annotation), key


def test_every_stored_field_is_described():
    page = (REFERENCE / "run-folders.md").read_text(encoding="utf-8")
    names = {*sid.Result("converged").to_dict(), *Manifest.model_fields, *Reply._fields}
    names |= {f.name for kind in (Assessment, Estimate, Frontier, Iterate) for f in fields(kind)}
    assert not {name for name in names if f"`{name}`" not in page}
