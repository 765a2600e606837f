pki_dep = declare_dependency(
  link_with: static_library('pki',
    'bundle.c', 'cert.c', 'cert_set.c', 'fitness.c', 'issue.c', 'key.c', 'keyring.c', 'keyring_load.c',
    'names.c', 'pem.c', 'private_key.c', 'request.c', 'shape.c', 'subject.c', 'trust.c',
    implicit_include_directories: false, dependencies: [base_dep, crypto_dep]),
  dependencies: [base_dep, crypto_dep])
