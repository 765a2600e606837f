"""Long-term signatures (CAdES)."""
