crypto_lib = static_library('sealgate-crypto', 'crypto.c', include_directories: root, dependencies: [openssl, threads])
crypto_dep = declare_dependency(link_with: crypto_lib, include_directories: root, dependencies: [openssl, threads])
