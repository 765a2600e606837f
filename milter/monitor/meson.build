milter_sources += files('archive_metrics.c', 'counters.c', 'expiry.c', 'glib_log.c', 'health.c',
  'http_server.c', 'identity_watch.c', 'log.c', 'monitor.c', 'observer.c', 'partner_metrics.c',
  'prometheus.c')
