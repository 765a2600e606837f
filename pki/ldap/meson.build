if ldap.found()
  pki_sources += files('answer.c', 'connection.c', 'crl_url.c', 'directory.c', 'entry.c', 'library.c',
    'owner.c', 'server.c', 'socket_io.c')
else
  pki_sources += files('absent.c')
endif
