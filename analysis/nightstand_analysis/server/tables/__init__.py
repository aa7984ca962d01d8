"""Every table of the server. Importing this package completes `metadata`."""

from nightstand_analysis.server.tables import core
from nightstand_analysis.server.tables.columns import metadata

__all__ = ["core", "metadata"]
