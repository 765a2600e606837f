crypto_sources += files('block.c', 'encryption.c', 'family.c', 'gcm.c', 'key.c', 'signature.c', 'sm2.c')
