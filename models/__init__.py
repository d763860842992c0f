"""Bundled applications. Each uses only what a user's own model can use."""

from sid.models.catalog import load

__all__ = ["load"]
