cli_sources += files('detect_mail.c', 'files.c', 'input.c', 'layers.c', 'output.c', 'pem.c', 'progress.c',
  'whole_file.c')
