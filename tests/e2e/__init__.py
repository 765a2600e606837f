"""Tests of the built program: through real Postfix, and on the command line."""
