milter_sources += files('encrypted_mail.c', 'in_use.c', 'inquiry.c')
