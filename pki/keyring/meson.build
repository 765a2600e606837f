pki_sources += files('keyring.c', 'load.c')
