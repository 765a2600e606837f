cli_sources += files('allow_plaintext.c', 'approve.c', 'ca.c', 'export.c', 'import.c', 'issue.c', 'key.c',
  'list.c', 'mark.c', 'pending.c', 'remove.c', 'request.c', 'show.c', 'sticky.c')
