"""Proofs from valid cuts."""

from sid.methods.exact.method import Exact

__all__ = ["Exact"]
