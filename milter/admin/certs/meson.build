milter_sources += files('file.c', 'inventory.c', 'marks.c', 'marks_select.c', 'query.c', 'status.c')
