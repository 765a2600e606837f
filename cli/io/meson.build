cli_sources += files('files.c', 'input.c', 'layers.c', 'message.c', 'output.c', 'pem.c', 'progress.c',
  'warning.c', 'whole_file.c')
