cms_sources += files('attribute.c', 'cert_id.c', 'certificates.c', 'object.c', 'signer_info.c')
