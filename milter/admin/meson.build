milter_sources += files('approval.c', 'certs.c', 'check.c', 'check_archive.c', 'check_own_peers.c',
  'check_people.c', 'check_reprocess.c',
  'check_roots.c', 'check_store_presence.c', 'check_trial.c', 'envelope.c', 'explain.c',
  'init.c', 'issue.c', 'key_index.c', 'sendmail.c', 'store_copy.c', 'store_loss.c')
subdir('partners')
subdir('certs')
