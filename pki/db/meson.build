pki_sources += files('database.c', 'presence.c', 'record.c', 'schema.c', 'sql.c', 'sqlite.c', 'sqlite_file.c')
if libpq.found()
  pki_sources += files('postgres.c', 'postgres_connection.c', 'postgres_library.c', 'postgres_schema.c',
    'postgres_url.c')
else
  pki_sources += files('postgres_absent.c')
endif
