"""The CMS content types and their rules (RFC 5652)."""
