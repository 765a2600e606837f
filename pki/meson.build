pki_sources = []
subdir('cert')
subdir('keyfile')
subdir('ldap')
subdir('db')
subdir('store')
subdir('revocation')
subdir('trust')
subdir('keyring')
subdir('issue')
pki_dep = declare_dependency(
  link_with: static_library('pki', pki_sources, implicit_include_directories: false,
    dependencies: [asn_dep, base_dep, crypto_dep, sqlite, ldap.partial_dependency(compile_args: true),
      libpq.partial_dependency(compile_args: true), p11_kit.partial_dependency(compile_args: true)]),
  dependencies: [asn_dep, base_dep, crypto_dep])
