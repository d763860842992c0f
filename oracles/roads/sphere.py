"""Distances on the Earth. Points are rows of (latitude, longitude), in degrees."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

__all__ = ["cartesian", "in_degrees", "over_land"]

EARTH_RADIUS = 6_371_009.0


def in_degrees(points: np.ndarray) -> np.ndarray:
    """Say of each of the `points` whether it can be a latitude and a longitude."""
    return (np.abs(points[:, 0]) <= 90) & (np.abs(points[:, 1]) <= 180)


def cartesian(points: np.ndarray) -> np.ndarray:
    """Return the `points` as positions in space, in metres.

    The point that is nearest in a straight line is also the nearest over land.
    """
    lat, lon = np.radians(points).T
    return EARTH_RADIUS * np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )


def over_land(chord: np.ndarray) -> np.ndarray:
    """Return the great-circle metres between points that are `chord` metres apart in space."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))


def line_length(line: np.ndarray) -> float:
    """The length of a polyline in metres."""
    return float(over_land(np.linalg.norm(np.diff(cartesian(line), axis=0), axis=1)).sum())


def distance_to_lines(points: np.ndarray, lines: Sequence[np.ndarray]) -> np.ndarray:
    """Metres from each point to the nearest spot on any of the polylines."""
    if not lines or not len(points):
        return np.full(len(points), np.inf)
    start = cartesian(np.concatenate([line[:-1] for line in lines]))
    step = cartesian(np.concatenate([line[1:] for line in lines])) - start
    squared = np.maximum(np.einsum("ij,ij->i", step, step), 1e-12)
    chords = []
    for point in cartesian(points):
        offset = point - start
        offset -= step * np.clip(np.einsum("ij,ij->i", offset, step) / squared, 0, 1)[:, None]
        chords.append(np.einsum("ij,ij->i", offset, offset).min())
    return over_land(np.sqrt(chords))
