cms_sources += files('cipher.c', 'digest.c', 'identifier.c', 'key_operations.c', 'key_wrap.c', 'mac.c',
  'pbkdf2.c', 'pwri_kek.c', 'signature.c')
