crypto_sources += files('family.c', 'gcm.c', 'key.c', 'signature.c')
