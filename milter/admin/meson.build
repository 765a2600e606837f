milter_sources += files('check.c')
