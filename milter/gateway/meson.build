milter_sources += files('archive.c', 'cert_lookup.c', 'copy_spool.c', 'decision.c', 'exemptions.c',
  'forged_fields.c', 'gateway.c', 'gateway_refresh.c', 'issuer_lookup.c', 'key_choice.c', 'known_readers.c',
  'matcher.c', 'message.c', 'outbound.c', 'plan.c', 'planner.c', 'preshared_keys.c', 'resolved_rule.c',
  'result.c', 'rollover.c', 'rule_choice.c', 'sticky.c', 'subject_tags.c', 'submitter.c')
