"""ART-2' clustering, as in CORREL's CLUSter command."""

from ._art2 import art2
from ._result import Clusters
from ._stability import Stability

__all__ = ["Clusters", "Stability", "art2"]
