pki_sources += files('cache.c', 'cert.c', 'cost_check.c', 'end_date.c', 'hashing.c', 'key.c', 'key_info.c',
  'names.c', 'private_key.c', 'set.c', 'software_key.c', 'usage.c')
