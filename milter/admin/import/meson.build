milter_sources += files('batch.c', 'folder_files.c', 'import.c', 'key_search.c', 'read.c', 'report.c',
  'roles.c', 'signed_mail.c')
