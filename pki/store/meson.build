pki_sources += files('certificates.c', 'copy.c', 'correspondents.c', 'intermediates.c', 'marks.c',
  'revocation_data.c', 'store.c')
