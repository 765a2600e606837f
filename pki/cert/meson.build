pki_sources += files('cache.c', 'cert.c', 'cost_check.c', 'key.c', 'key_info.c', 'names.c', 'set.c',
  'usage.c')
