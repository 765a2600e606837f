cli_sources += files('attributes.c', 'certificates.c', 'explanation.c', 'explanation_json.c', 'findings.c',
  'gateway_certs.c', 'layer.c', 'next_steps.c', 'pending.c', 'recipients.c', 'report.c', 'signers.c')
