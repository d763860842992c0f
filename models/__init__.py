"""Bundled applications. Each uses only what a user's own model can use."""
