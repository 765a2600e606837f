pki_sources += files('certificates.c', 'copy.c', 'correspondents.c', 'encrypted_to.c', 'imported_cas.c',
  'intermediates.c', 'marks.c', 'pending.c', 'revocation_data.c', 'store.c', 'survey.c')
