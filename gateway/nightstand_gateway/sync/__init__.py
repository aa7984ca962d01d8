"""Sending minutes to the server."""
