"""Unusual and generated MIME structures and header fields."""
