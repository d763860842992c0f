"""Reusable oracles and their ingredients."""

from sid.oracles.subproblem import Subproblem

__all__ = ["Subproblem"]
