"""One replication with its random numbers drawn: all that either simulator reads."""

from __future__ import annotations

from typing import NamedTuple

from sid.models.common.arrays import Indices, Vector


class Day(NamedTuple):
    """Times are in minutes. A place is a position on the route, and riders go by index.

    legs: the drive from each place to the next.
    first_place, first_time: where and when each bus first arrives.
    traffic: for each bus, the factors on its drives in turn, begun again when used up.
    leave, access, board, alight, egress: when each rider sets out, the walk to the stop, the
        places of getting on and off, and the walk from there.
    """

    legs: Vector
    first_place: Indices
    first_time: Vector
    traffic: Vector
    leave: Vector
    access: Vector
    board: Indices
    alight: Indices
    egress: Vector
    capacity: int
    stop_minutes: float
    passenger_minutes: float
