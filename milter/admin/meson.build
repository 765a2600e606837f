milter_sources += files('certs.c', 'check.c', 'check_archive.c', 'check_trial.c', 'envelope.c', 'explain.c',
  'import.c', 'init.c', 'issue.c', 'sendmail.c', 'store_copy.c')
