"""Travel times between sites: from a formula, a file or a road network."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from sid.core.errors import InputError
from sid.core.shapes import Vector
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites

_EARTH_RADIUS_MILES = 6371.009 / 1.609344
_SPEED_MPH = 35.0


def travel_minutes(sites: Sites, settings: Settings) -> Vector:
    if settings.matrix is not None:
        from sid.models.mdvrp.matrix import read_matrix

        return read_matrix(settings.matrix, sites, settings)
    assert sites.positions is not None  # the readers demand them unless there is a matrix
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
        return network.travel_minutes(lat, lon, names, settings.speed or _SPEED_MPH)

    assert settings.speed != "streets"
    metric = settings.metric or sites.metric
    if sites.geographic:
        return _miles(sites.positions, metric) * (60 / (settings.speed or _SPEED_MPH))
    kind = "cityblock" if metric == "manhattan" else "euclidean"
    distance: Vector = cdist(sites.positions, sites.positions, kind)
    if metric == "rounded":
        distance = np.floor(distance + 0.5)
    return distance if settings.speed is None else distance * (60 / settings.speed)


def _miles(positions: Vector, metric: str) -> Vector:
    lon, lat = np.radians(positions.T)
    if metric == "manhattan":
        east = (lon - lon[0] + np.pi) % (2 * np.pi)  # sites may straddle the 180th meridian
        flat = np.column_stack([east * np.cos(lat.mean()), lat])
        return _EARTH_RADIUS_MILES * cdist(flat, flat, "cityblock")
    sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return 2 * _EARTH_RADIUS_MILES * np.arcsin(np.minimum(cdist(sphere, sphere) / 2, 1))
