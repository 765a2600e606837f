subdir('mta')
subdir('postfix')
milter_dep = declare_dependency(
  link_with: static_library('gateway',
    'choice.c', 'forgery.c', 'gateway.c', 'inbound.c', 'inner_header.c', 'judge.c', 'learning.c', 'load.c',
    'message.c', 'opened.c', 'outbound.c', 'peers.c', 'plan.c', 'presentation.c', 'probing.c', 'review.c',
    'secrets.c', 'shelf.c', 'tag.c', 'terms.c', 'unlock.c', 'verdict.c',
    milter_mta_sources, milter_postfix_sources,
    implicit_include_directories: false, dependencies: [smime_dep, config_dep, libmilter, threads]),
  dependencies: [smime_dep, config_dep, libmilter, threads])
