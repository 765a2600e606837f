milter_sources += files('inbound.c', 'inbound_chains.c',
  'inbound_copy.c', 'inbound_keys.c', 'inbound_presentation.c',
  'inbound_sections.c', 'inbound_verify.c', 'inner_header.c', 'learning.c', 'oracle_guard.c', 'own_keys.c',
  'pending.c', 'requirements.c', 'verdict_field.c')
