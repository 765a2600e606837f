"""Limits, hostile input and failures."""
