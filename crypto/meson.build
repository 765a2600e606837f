crypto_sources = files(
  'cpu.c',
  'crypto.c',
  'ct.c',
  'ec/base_table.c',
  'ec/curve.c',
  'ec/field.c',
  'ec/kernels.c',
  'ec/kernels_portable.c',
  'ec/kernels_x86.S',
  'ec/multiply.c',
  'ec/multiply_public.c',
  'ec/point.c',
  'ec/power.c',
  'provider/cipher.c',
  'provider/cipher_data.c',
  'provider/curve_key.c',
  'provider/decoder.c',
  'provider/der.c',
  'provider/digest.c',
  'provider/encoder.c',
  'provider/exchange.c',
  'provider/key.c',
  'provider/keymgmt.c',
  'provider/legacy.c',
  'provider/mac.c',
  'provider/names.c',
  'provider/params.c',
  'provider/provider.c',
  'provider/signature.c',
  'provider/text.c',
  'provider/transport.c',
)
subdir('gost')
subdir('sm')
subdir('bign')
subdir('dstu')

crypto_lib = static_library('sealgate-crypto', crypto_sources, include_directories: root,
  dependencies: [openssl, threads])
crypto_dep = declare_dependency(link_with: crypto_lib, include_directories: root, dependencies: [openssl, threads])

# The provider as a module for other programs. It stays in memory once loaded, because OpenSSL's table of
# digests points into it, and entries cannot be removed from that table.
module_exports = meson.current_source_dir() / 'module.map'
crypto_module = shared_module('sealgate', 'module.c', name_prefix: '', dependencies: crypto_dep,
  link_args: ['-Wl,--version-script=' + module_exports, '-Wl,-z,nodelete'], link_depends: module_exports,
  install: true, install_dir: get_option('libdir') / 'ossl-modules')
