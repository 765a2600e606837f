milter_sources += files('process.c')
