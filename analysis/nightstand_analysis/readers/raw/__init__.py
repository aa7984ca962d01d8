"""Formats that hold raw acceleration. Each gives chunks of samples to the hub's TAT code."""
