"""The certificate store in SQLite and PostgreSQL, and the certificates that it learns from mail."""
