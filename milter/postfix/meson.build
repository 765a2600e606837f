milter_sources += files('audit.c', 'check_content_filters.c', 'check_milter_calls.c', 'check_milter_maps.c',
  'check_milter_order.c', 'check_originating.c', 'check_reinject.c', 'check_size_limit.c', 'check_socket.c',
  'fixes.c', 'listener.c', 'milter_list.c', 'restrictions.c', 'settings.c')
