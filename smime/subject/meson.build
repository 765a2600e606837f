smime_sources += files('glyph.c', 'lookalike.c', 'subject.c')
