"""Readers, methods, reports and the server."""
