"""Drivers for wearables, behind the interface in `interface`."""
