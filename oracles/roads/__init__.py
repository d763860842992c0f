"""Travel times and paths on street networks."""

from sid.oracles.roads.network import Network, Speed
from sid.oracles.roads.sources import load_network

__all__ = ["Network", "Speed", "load_network"]
