"""The `sid` command."""

from sid.cli.commands import main

__all__ = ["main"]
