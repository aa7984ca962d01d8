"""Every table of the server. Importing this package completes `metadata`."""

from nightstand_analysis.server.tables import alerts, analyses, core, entries
from nightstand_analysis.server.tables.columns import metadata

__all__ = ["alerts", "analyses", "core", "entries", "metadata"]
