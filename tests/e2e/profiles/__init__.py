"""The algorithms of each profile, tested against other implementations."""
