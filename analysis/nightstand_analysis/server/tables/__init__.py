"""Every table of the server. Importing this package completes `metadata`."""

from nightstand_analysis.server.tables import access, alerts, analyses, core, entries
from nightstand_analysis.server.tables.columns import metadata

__all__ = ["access", "alerts", "analyses", "core", "entries", "metadata"]
