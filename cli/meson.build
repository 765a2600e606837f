cli_sources = files(
  'arguments.c', 'audience.c', 'cades.c', 'cert.c', 'cert_files.c', 'cert_import.c', 'cert_list.c',
  'check.c', 'content.c', 'countersign.c', 'decrypt.c', 'describe.c', 'describe_certificates.c',
  'describe_recipients.c', 'describe_signers.c', 'digest.c', 'encrypt.c', 'envelope.c', 'explain.c',
  'files.c', 'filter.c', 'findings.c', 'init.c', 'init_steps.c', 'input.c', 'inspect.c', 'keys.c',
  'layers.c', 'limits.c', 'mac.c', 'message.c', 'milter.c', 'output.c', 'progress.c', 'raise.c', 'report.c',
  'secrets.c', 'sign.c', 'signers.c', 'store.c', 'trust.c', 'unlock.c', 'verify.c', 'warning.c', 'whole_file.c',
)
cli_dep = declare_dependency(
  link_with: static_library('cli', cli_sources, implicit_include_directories: false, dependencies: milter_dep),
  dependencies: milter_dep)
