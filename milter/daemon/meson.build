milter_sources += files('library_log.c', 'privileges.c', 'privsep_access.c', 'privsep_helper.c', 'server.c',
  'systemd.c')
