"""Revocation by CRL files, distribution points and OCSP."""
