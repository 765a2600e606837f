directory_sources = ['directory_absent.c']
if ldap.found()
  directory_sources = [
    'directory.c', 'directory_crl.c', 'directory_entry.c', 'directory_library.c',
    'directory_link.c', 'directory_server.c', 'directory_wire.c']
endif

postgres_sources = ['store/postgres_absent.c']
if libpq.found()
  postgres_sources = [
    'store/postgres.c', 'store/postgres_library.c', 'store/postgres_link.c', 'store/postgres_schema.c',
    'store/postgres_server.c']
endif

pki_dep = declare_dependency(
  link_with: static_library('pki',
    'bundle.c', 'cert.c', 'cert_set.c', 'crl.c', 'fitness.c', 'foreign.c', 'http.c', 'issue.c', 'key.c', 'keyring.c', 'keyring_load.c',
    'names.c', 'pem.c', 'private_key.c', 'request.c', 'shape.c', 'subject.c', 'trust.c', 'trust_past.c',
    'cert_cache.c', 'cert_policy.c', 'chain_cache.c', 'key_info.c', 'memo.c', 'secret_file.c', 'trust_crls.c',
    'store/certificates.c', 'store/copy.c', 'store/correspondents.c', 'store/database.c', 'store/fetched.c',
    'store/intermediates.c', 'store/sqlite.c', 'store/sqlite_file.c', 'store/store.c',
    'container/cfca.c', 'container/iit.c', 'container/jks.c', 'container/mac.c', 'container/password.c',
    'container/pbe.c', 'container/pbes2.c', 'container/pkcs12.c', 'container/pkcs7.c',
    'revocation/answer.c', 'revocation/batch.c', 'revocation/cache.c', 'revocation/evidence.c', 'revocation/inquiry.c',
    'revocation/list.c', 'revocation/list_set.c', 'revocation/location.c', 'revocation/ocsp.c',
    'revocation/revocation.c', 'revocation/server.c', 'revocation/shared.c', 'revocation/status.c',
    'revocation/workers.c',
    directory_sources, postgres_sources,
    implicit_include_directories: false, dependencies: [asn_dep, base_dep, crypto_dep, sqlite,
      curl.partial_dependency(compile_args: true), ldap.partial_dependency(compile_args: true),
      libpq.partial_dependency(compile_args: true)]),
  dependencies: [asn_dep, base_dep, crypto_dep])
