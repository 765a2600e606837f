milter_sources += files('cert_lookup.c', 'copy_spool.c', 'decision.c', 'forged_fields.c', 'gateway.c',
  'inbound.c', 'inbound_copy.c', 'inbound_keys.c', 'inbound_presentation.c', 'inbound_verify.c',
  'inner_header.c', 'key_choice.c', 'learning.c', 'message.c', 'oracle_guard.c', 'outbound.c', 'plan.c',
  'planner.c', 'preshared_keys.c', 'process.c', 'resolved_rule.c', 'result.c', 'subject_tags.c',
  'verdict_field.c')
