cms_sources += files('authority.c', 'describe.c', 'hash.c', 'policy.c', 'raise.c', 'references_check.c',
  'references_write.c', 'signing_cert.c', 'stamps.c', 'token.c', 'validate.c', 'values.c')
