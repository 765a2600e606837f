cli_sources += files('backup.c', 'restore.c',
  'cert.c', 'check.c', 'countersign.c', 'decrypt.c', 'digest.c', 'encrypt.c', 'explain.c',
  'filter.c', 'init.c', 'inspect.c', 'mac.c', 'milter.c', 'raise.c', 'sign.c', 'store.c', 'verify.c')
subdir('cert')
