"""MicroPython firmware for a wrist band that measures and stores TAT. See docs/band.md.

MicroPython has no `typing`, `dataclasses` or `enum`: types are named in quotes, and imported
only for the type checker. Only `start` and the two boards touch hardware, so the rest also runs
on CPython.
"""
