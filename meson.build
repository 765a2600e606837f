project('sealgate', 'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=c17', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true',
    'sysconfdir=/etc'])

cc = meson.get_compiler('c')
policy = get_option('prefix') / get_option('sysconfdir') / 'sealgate' / 'sealgate.conf'
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DSEALGATE_VERSION="@0@"'.format(meson.project_version()),
  '-DSEALGATE_POLICY="@0@"'.format(policy),
  cc.get_supported_arguments('-Wshadow', '-Wformat=2', '-Wvla', '-Wmissing-prototypes', '-Wstrict-prototypes',
    '-Wwrite-strings', '-Wno-missing-field-initializers', '-fstack-protector-strong',
    '-fstack-clash-protection'),
  language: 'c')
if get_option('optimization') not in ['0', 'plain'] and get_option('b_sanitize') == 'none'
  add_project_arguments('-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2', language: 'c')
endif
if get_option('emulate_avx512')
  add_project_arguments('-DEMULATE_AVX512', '-mavx2', '-mbmi', '-mbmi2', '-maes', '-mpclmul', '-Wno-psabi', language: 'c')
endif
add_project_link_arguments(cc.get_supported_link_arguments('-Wl,-z,relro', '-Wl,-z,now'), language: 'c')

root = include_directories('.')
threads = dependency('threads')
openssl = dependency('libcrypto', version: '>= 3.0', include_type: 'system')
glib = dependency('glib-2.0', version: '>= 2.74', include_type: 'system')
gmime = dependency('gmime-3.0', include_type: 'system')
idn2 = dependency('libidn2', include_type: 'system')
zlib = dependency('zlib', include_type: 'system')
ldap = dependency('ldap', version: '>= 2.5', required: get_option('ldap'), include_type: 'system')
sqlite = dependency('sqlite3', version: '>= 3.35', include_type: 'system')
libpq = dependency('libpq', version: '>= 13', required: get_option('postgresql'), include_type: 'system')
curl = dependency('libcurl', version: '>= 7.85', include_type: 'system')
p11_kit = dependency('p11-kit-1', version: '>= 0.24', include_type: 'system')
libmilter = cc.find_library('milter', has_headers: 'libmilter/mfapi.h')

# The layers, lowest first. Each defines NAME_dep and sees only those before it.
subdir('crypto')
subdir('base')
subdir('asn')
subdir('pki')
subdir('cms')
subdir('smime')
subdir('config')
subdir('milter')
subdir('cli')

sealgate = executable('sealgate', 'cli/main.c', dependencies: cli_dep, install: true)
subdir('dist')

if get_option('tests')
  subdir('tests/unit')
  subdir('tests/fuzz')
  subdir('tests/races')
  subdir('bench')
endif
