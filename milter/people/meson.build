milter_sources += files('alias_tables.c', 'aliases_file.c', 'aliases_include.c', 'aliases_syntax.c',
  'bindings.c', 'logins.c', 'people.c', 'people_directory.c', 'people_way.c', 'table_text.c')
