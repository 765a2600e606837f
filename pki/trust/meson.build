pki_sources += files('cert_policy.c', 'chain_cache.c', 'crls.c', 'marked_keys.c', 'past.c', 'trust.c')
