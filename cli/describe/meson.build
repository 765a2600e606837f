cli_sources += files('certificates.c', 'findings.c', 'layer.c', 'next_steps.c', 'recipients.c', 'report.c',
  'signers.c')
