"""Inbound mail: decryption, verification, and how the result is shown to the reader."""
