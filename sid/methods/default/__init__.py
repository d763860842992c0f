"""The default method: three kinds of step that share one history and one budget."""

from sid.methods.default.method import TrustRegion

__all__ = ["TrustRegion"]
