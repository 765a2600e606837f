milter_sources += files('audit.c', 'check_calls.c', 'check_filters.c', 'check_labels.c', 'check_maps.c',
  'check_order.c', 'check_reinject.c', 'check_sizes.c', 'check_socket.c', 'finding.c', 'listener.c',
  'milters.c', 'restrictions.c', 'settings.c')
