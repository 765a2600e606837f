cli_sources += files('cades.c', 'cert_query.c', 'content.c', 'decryption.c', 'format.c', 'keys.c', 'limits.c',
  'new_cert.c', 'parse.c', 'recipients.c', 'secrets.c', 'signers.c', 'smtp_envelope.c', 'trust.c')
