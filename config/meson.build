config_sources = files('account.c', 'coverage.c', 'credential.c', 'fallback.c', 'header_pattern.c', 'limit.c',
  'load.c', 'match.c', 'match_recipient.c', 'network.c', 'order_warnings.c', 'paths.c', 'pattern.c',
  'pattern_warnings.c', 'people.c', 'person.c', 'review.c', 'schema.c', 'store.c', 'submitter.c', 'syntax.c',
  'tag.c', 'value.c', 'warnings.c')
config_dep = declare_dependency(
  link_with: static_library('config', config_sources, implicit_include_directories: false, dependencies: base_dep),
  dependencies: base_dep)
