cms_sources += files('authenticated_data.c', 'compressed_data.c', 'digested_data.c', 'encapsulated.c',
  'encrypted_content.c', 'encrypted_data.c', 'enveloped_data.c', 'signed_and_enveloped.c', 'signed_data.c')
