pki_sources += files('address_index.c', 'entry.c', 'identity_source.c', 'keyring.c', 'load.c')
