milter_sources += files('check_partners.c', 'notes.c', 'sticky.c')
