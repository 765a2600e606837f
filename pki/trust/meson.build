pki_sources += files('cert_policy.c', 'chain_cache.c', 'crls.c', 'past.c', 'trust.c')
