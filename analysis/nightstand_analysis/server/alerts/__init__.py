"""Alerts: what is worth telling staff, once for each episode."""
