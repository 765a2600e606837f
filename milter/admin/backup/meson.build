milter_sources += files('archive.c', 'backup.c', 'collect.c', 'encryption.c', 'install.c', 'restore.c',
  'snapshot.c', 'tar.c')
