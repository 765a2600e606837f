"""Test CAs, with their certificates, CRLs, OCSP answers and time-stamps."""
