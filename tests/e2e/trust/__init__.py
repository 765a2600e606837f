"""Certificate chains and trusted roots."""
