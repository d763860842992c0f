"""The default method: local cuts for each oracle, in a trust region, with escapes."""

from sid.methods.default.method import TrustRegion

__all__ = ["TrustRegion"]
