"""Readers for the files that actigraphs write."""
