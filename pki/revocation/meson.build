pki_sources += files('answer.c', 'batch.c', 'cache.c', 'cache_entry.c', 'crl.c', 'crl_set.c',
  'fetch_threads.c', 'location.c', 'lookup.c', 'ocsp.c', 'revocation.c', 'server_queue.c', 'status.c',
  'stored_answers.c', 'validation_data.c')
