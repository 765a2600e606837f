cms_sources += files('describe.c', 'hash.c', 'policy.c', 'raise.c', 'references_check.c',
  'references_write.c', 'signing_cert.c', 'stamp_token.c', 'stamps.c', 'tsa_client.c', 'validate.c',
  'validation_values.c')
