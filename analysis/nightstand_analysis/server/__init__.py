"""The server: database, ingest, analyses, alerts and pages."""
