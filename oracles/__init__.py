"""Reusable oracles and their ingredients."""
