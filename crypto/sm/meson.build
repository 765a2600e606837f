crypto_sources += files('block.c', 'family.c', 'gcm.c', 'key.c', 'signature.c')
