milter_mta_sources += files('counters.c', 'exposition.c', 'health.c', 'http.c', 'lifetimes.c', 'monitor.c')
