# The programs of ./run bench, built on demand. The peers are linked into nothing else.
programs = [executable('with-sealgate', 'programs/driver.c', 'programs/evp.c', c_args: '-DOURS',
  dependencies: crypto_dep, build_by_default: false)]
engines = openssl.get_variable('enginesdir', default_value: '/nonexistent')
engine_flag = import('fs').exists(engines / 'gost.so') ? '-DGOST_ENGINE' : []
foreach name, peer : {
  'openssl': ['evp.c', 'libcrypto'],
  'libgcrypt': ['gcrypt.c', 'libgcrypt'],
  'nettle': ['nettle.c', 'hogweed'],
  'botan': ['botan.c', 'botan-2'],
}
  library = dependency(peer[1], required: false, include_type: 'system')
  if library.found()
    programs += executable('with-' + name, 'programs/driver.c', 'programs' / peer[0], include_directories: root,
      dependencies: [library, name == 'nettle' ? dependency('nettle') : []], c_args: engine_flag,
      build_by_default: false)
  endif
endforeach
programs += executable('baseline', 'programs/baseline.c', dependencies: [glib, libmilter, threads],
  build_by_default: false)
alias_target('bench-programs', programs)
