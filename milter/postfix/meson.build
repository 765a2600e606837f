milter_sources += files('actions.c', 'audit.c', 'check_content_filters.c', 'check_copy_filters.c',
  'check_exposure.c', 'check_fallback.c', 'check_gate.c', 'check_gate_routing.c', 'check_generic_maps.c',
  'check_milter_calls.c', 'check_milter_maps.c', 'check_milter_order.c', 'check_originating.c',
  'check_reinject.c', 'check_routes.c', 'check_size_limit.c', 'check_socket.c', 'commands.c', 'fixes.c',
  'listener.c', 'milter_list.c', 'options.c', 'restrictions.c', 'settings.c', 'tables/lookup.c',
  'tables/table.c', 'aliases/check.c', 'aliases/delimiter.c', 'aliases/propose.c', 'aliases/site.c')
