milter_mta_sources = files('account.c', 'callbacks.c', 'deliver.c', 'edits.c', 'envelope.c', 'gate.c', 'grant.c',
  'keepalive.c', 'library_log.c', 'listener.c', 'log.c', 'memory.c', 'notify.c', 'opener.c', 'reinject.c', 'server.c',
  'size.c', 'size_limit.c', 'smtp.c', 'workers.c')
subdir('monitor')
