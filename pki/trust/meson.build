pki_sources += files('cert_policy.c', 'chain_cache.c', 'completion.c', 'crls.c', 'explain.c', 'issuer.c',
  'issuer_fetcher.c', 'marked_keys.c', 'marks_file.c', 'past.c', 'public_address.c', 'public_roots.c',
  'roots_module.c', 'trust.c')
