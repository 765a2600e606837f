milter_mta_sources = files('callbacks.c', 'deliver.c', 'edits.c', 'envelope.c', 'gate.c', 'keepalive.c',
  'listener.c', 'log.c', 'reinject.c', 'server.c', 'smtp.c')
