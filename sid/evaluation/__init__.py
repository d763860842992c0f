"""Calling oracles: the cache, limits, random streams, statistics, workers and the journal."""
