milter_sources += files('counters.c', 'expiry.c', 'glib_log.c', 'health.c', 'http_server.c',
  'identity_watch.c', 'log.c', 'monitor.c', 'observer.c', 'prometheus.c')
