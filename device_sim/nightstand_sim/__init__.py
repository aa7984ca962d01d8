"""Simulated watches, radios and wearers, for tests and the demo."""
