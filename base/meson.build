base_sources = files('address.c', 'blob.c', 'budget.c', 'csv.c', 'error.c', 'file.c', 'file_watch.c',
  'finding.c', 'http_client.c', 'json.c', 'library.c', 'limits.c', 'lru.c', 'page.c', 'progress.c',
  'secret.c', 'sink.c', 'socket.c', 'spelling.c', 'spool.c', 'spool_cipher.c', 'text.c', 'warning.c')
subdir('base64')
base_dep = declare_dependency(
  link_with: static_library('base', base_sources, implicit_include_directories: false, include_directories: root,
    dependencies: [crypto_dep, glib, openssl, idn2, dependency('dl'), curl.partial_dependency(compile_args: true)]),
  include_directories: root,
  dependencies: [glib, openssl])
