base_dep = declare_dependency(
  link_with: static_library('base',
    'address.c', 'base64.c', 'base64_avx2.c', 'base64_avx512.c', 'base64_portable.c', 'blob.c', 'budget.c',
    'error.c', 'file.c', 'json.c', 'library.c', 'limits.c', 'page.c', 'progress.c', 'secret.c', 'sink.c', 'spelling.c', 'spool.c',
    'text.c', 'veil.c',
    implicit_include_directories: false, include_directories: root,
    dependencies: [crypto_dep, glib, openssl, idn2, dependency('dl')]),
  include_directories: root,
  dependencies: [glib, openssl])
