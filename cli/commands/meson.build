cli_sources += files('cert.c', 'cert_import.c', 'cert_list.c', 'check.c', 'countersign.c', 'decrypt.c',
  'digest.c', 'encrypt.c', 'explain.c', 'filter.c', 'init.c', 'inspect.c', 'mac.c', 'milter.c', 'raise.c',
  'sign.c', 'store.c', 'verify.c')
