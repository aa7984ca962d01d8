"""Simulated Bluetooth wearables on bumble's virtual link. See docs/devices.md.

They share no protocol code with the drivers, so that two readings of a protocol check each other.
"""
