"""Scenarios: what all of them share, and how they are read."""
