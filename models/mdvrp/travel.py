"""Travel times between sites: from a formula, a file or a road network."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from sid import InputError
from sid.instances.table import factor
from sid.models.common.arrays import Vector
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites

_EARTH_RADIUS_MILES = 6371.009 / 1.609344
SPEED_MPH = 35.0


def travel_minutes(sites: Sites, settings: Settings) -> Vector:
    if settings.matrix is not None:
        from sid.models.mdvrp.matrix import read_matrix

        return read_matrix(settings.matrix, sites, settings)
    if sites.distances is not None and not (settings.metric or settings.roads):
        return _at_speed(sites.distances, sites, settings)
    if sites.positions is None:
        raise InputError("The file has no coordinates. Drop model.metric and model.roads.")
    if settings.roads is not None:
        if not sites.geographic:
            raise InputError(
                "model.roads needs latitudes and longitudes, but the coordinates are planar. "
                'If x and y are degrees, set model.coordinates="geographic".'
            )
        from sid.oracles.roads import load_network

        lon, lat = sites.positions.T
        names = [f"hub {hub.id}" for hub in sites.hubs]
        names += [f"customer {customer.id}" for customer in sites.customers]
        network = load_network(settings.roads, around=(lat, lon))
        return network.travel_minutes(lat, lon, names, settings.speed or SPEED_MPH)

    metric = settings.metric or sites.metric
    # In place throughout: at the limit on sites, each copy of the matrix is 800 MB.
    if sites.geographic:
        distance = _radians(sites.positions, metric)
        distance *= _EARTH_RADIUS_MILES
    else:
        kind = "cityblock" if metric == "manhattan" else "euclidean"
        distance = cdist(sites.positions, sites.positions, kind)
        if metric == "rounded":
            np.floor(np.add(distance, 0.5, out=distance), out=distance)
    return _at_speed(distance, sites, settings)


def _at_speed(distance: Vector, sites: Sites, settings: Settings) -> Vector:
    """Planar distances with no speed are times as they stand. With no unit, they are miles."""
    assert settings.speed != "streets"
    if sites.geographic or settings.speed:
        distance *= 60 / (settings.speed or SPEED_MPH) * (factor(sites.unit, "mi") or 1.0)
    return distance


def _radians(positions: Vector, metric: str) -> Vector:
    """The distances on a globe of radius 1."""
    lon, lat = np.radians(positions.T)
    if metric == "manhattan":
        east = (lon - lon[0] + np.pi) % (2 * np.pi)  # sites may straddle the 180th meridian
        flat = np.column_stack([east * np.cos(lat.mean()), lat])
        return cdist(flat, flat, "cityblock")
    sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    arcs: Vector = cdist(sphere / 2, sphere / 2)
    np.arcsin(np.minimum(arcs, 1, out=arcs), out=arcs)
    arcs *= 2
    return arcs
