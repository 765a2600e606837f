cli_sources += files('files.c', 'findings.c', 'input.c', 'layers.c', 'message.c', 'output.c', 'progress.c',
  'warning.c', 'whole_file.c')
