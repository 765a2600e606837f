milter_sources += files('privileges.c', 'privsep_access.c', 'privsep_helper.c', 'refresh.c', 'reload.c',
  'server.c', 'signals.c', 'store_record.c', 'systemd.c')
