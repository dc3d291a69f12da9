"""Checks backends against each other, and any plugin against its contract."""
