milter_sources += files('arrival.c', 'dispatch.c', 'entry_pass.c', 'gate_pass.c', 'message_digests.c',
  'observing.c', 'origins.c', 'own_signature.c', 'process.c', 'reprocess.c', 'reprocess_answer.c',
  'reprocess_owner.c', 'route.c', 'stamp.c', 'stamp_key.c', 'unmet.c')
