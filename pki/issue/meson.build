pki_sources += files('issue.c', 'request.c', 'signer.c', 'subject.c')
