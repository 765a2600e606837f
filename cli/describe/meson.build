cli_sources += files('certificates.c', 'describe.c', 'recipients.c', 'report.c', 'signers.c')
