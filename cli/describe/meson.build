cli_sources += files('attributes.c', 'certificates.c', 'findings.c', 'layer.c', 'next_steps.c',
  'recipients.c', 'report.c', 'signers.c')
