pki_sources += files('issue.c', 'request.c', 'subject.c')
