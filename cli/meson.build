cli_sources = files('arguments.c', 'cert.c', 'cert_files.c', 'check.c', 'decrypt.c', 'encrypt.c', 'envelope.c',
  'explain.c', 'files.c', 'filter.c', 'format.c', 'keys.c', 'main.c', 'milter.c', 'sign.c', 'verify.c')
