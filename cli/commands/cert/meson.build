cli_sources += files('ca.c', 'export.c', 'import.c', 'issue.c', 'key.c', 'list.c', 'remove.c', 'request.c',
  'show.c')
