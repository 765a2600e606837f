milter_sources += files('callbacks.c', 'copy_size.c', 'deliver.c', 'envelope.c', 'header_edits.c',
  'in_flight.c', 'keepalive.c', 'libmilter_workarounds.c', 'listener.c', 'macros.c', 'memory_limit.c',
  'reinject.c', 'size_limit.c', 'smtp_client.c', 'thread_queue.c')
