"""The gallery and the models' pages keep up with the models."""

import re
from importlib import import_module

import gallery
import pytest

from sid.instances.distributions import Distribution
from sid.models.catalog import INSTANCES, MODELS

import page_code

each_model = pytest.mark.parametrize("model", MODELS)


def page(name):
    return gallery.INDEX.with_name(f"{name}.md").read_text(encoding="utf-8")


def settings(model):
    return set(import_module(f"sid.models.{model.replace('-', '_')}").Settings.model_fields)


def named(text):
    return set(re.findall(r"\bmodel\.(\w+)", text))


@each_model
def test_a_page_lists_every_setting(model):
    section = page(model).split("\n## Settings\n")[1].split("\n## ")[0]
    assert settings(model) - named(section) == set()


@each_model
def test_a_page_names_no_unknown_setting(model):
    assert named(page(model)) - settings(model) == set()


def test_the_gallery_lists_every_key_of_a_distribution():
    assert [key for key in Distribution.model_fields if f"`{key}`" not in page("index")] == []


@each_model
def test_the_gallery_shows_a_command_that_the_page_runs(model):
    words = gallery.entries()[model]
    blocks = page_code.BLOCK.findall(page(model))
    scripts = [text for language, option, text in blocks if (language, option) == ("sh", "")]
    assert words in page_code.commands("".join(scripts))
    assert INSTANCES[words[1]][0] == model
