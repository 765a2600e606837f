"""Blocked, retired and revoked certificates, and how the commands show them."""
