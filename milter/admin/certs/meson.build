milter_sources += files('file.c', 'inventory.c', 'marks.c', 'query.c', 'status.c')
