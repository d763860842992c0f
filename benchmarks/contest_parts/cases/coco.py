"""COCO's suites bbob and bbob-mixint, in their first instances."""

import contextlib
import tempfile
from functools import cached_property
from pathlib import Path

import numpy as np

import sid

from contest_parts.case import OutsideCase, box_model
from contest_parts.encodings import Box

FUNCTIONS = (1, 2, 3, 6, 8, 7, 10, 12, 14, 15, 21, 17)
"""From all five groups. The same four are kept aside in each dimension."""
HALF = (2, 8, 7, 14, 15, 17)
"""For bbob-mixint in ten dimensions, where the peers that fit models take most time."""


class Coco(OutsideCase):
    def __init__(self, family, function, dimension, budget):
        super().__init__(f"{family.removeprefix('bbob-')}-f{function}-d{dimension}", budget)
        self.family, self.options = family, f"dimensions:{dimension} function_indices:{function}"

    @cached_property
    def function(self):
        import cocoex

        self.owner = cocoex.Suite(self.family, "instances:1", self.options)  # must outlive it
        return self.owner[0]

    @cached_property
    def optimum(self):
        # COCO gives its optimum away only in a file, which it writes to the current folder.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            self.function._best_parameter("print")
            (file,) = Path().iterdir()
            return self.value(np.loadtxt(file))

    @cached_property
    def encoding(self):
        own = self.function
        integer = np.arange(own.dimension) < own.number_of_integer_variables
        return Box(own.lower_bounds, own.upper_bounds, integer, own.initial_solution)

    def value(self, x):
        return float(self.function(np.array(x, dtype=float)))

    def simulate(self, x, rng):
        return self.value(x), ()

    def problem(self):
        model, x = box_model(self.encoding.lower, self.encoding.upper, self.encoding.integer)
        return sid.Problem(model, [sid.Oracle(self.value, x)])


def suite(family, evaluations_an_input, in_ten=FUNCTIONS):
    return [
        Coco(family, function, dimension, evaluations_an_input * dimension)
        for dimension, functions in ((5, FUNCTIONS), (10, in_ten))
        for function in functions
    ]
