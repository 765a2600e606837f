cli_sources = files(
  'arguments.c', 'audience.c', 'cades.c', 'cert.c', 'cert_files.c', 'cert_import.c', 'cert_list.c', 'check.c',
  'content.c', 'countersign.c', 'decrypt.c', 'describe.c', 'describe_certificates.c',
  'describe_recipients.c', 'describe_signers.c', 'digest.c', 'encrypt.c', 'envelope.c', 'explain.c',
  'files.c', 'filter.c', 'input.c', 'inspect.c', 'keys.c', 'mac.c', 'main.c', 'milter.c', 'output.c',
  'progress.c', 'raise.c', 'report.c', 'secrets.c', 'sign.c', 'signers.c', 'trust.c', 'unlock.c', 'verify.c',
)
