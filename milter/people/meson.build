milter_sources += files('alias_tables.c', 'aliases_file.c', 'bindings.c', 'logins.c', 'people.c')
