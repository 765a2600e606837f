pki_sources += files('address_index.c', 'entry.c', 'file_cache.c', 'identity_source.c', 'keyring.c', 'load.c',
  'renewal.c')
