milter_sources += files('privileges.c', 'privsep_access.c', 'privsep_helper.c', 'server.c', 'systemd.c')
