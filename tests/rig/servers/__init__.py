"""Private OpenDKIM, OpenLDAP and PostgreSQL servers."""
