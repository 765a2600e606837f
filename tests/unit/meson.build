subdir('crypto')
subdir('base')
subdir('smime')
subdir('config')
subdir('pki')
subdir('milter')
subdir('asn')
subdir('cms')

# Valgrind cannot run a sanitized program. Without Valgrind the project still builds, and this test fails.
if get_option('b_sanitize') == 'none'
  valgrind = find_program('valgrind', required: false)
  if valgrind.found() and cc.has_header('valgrind/memcheck.h')
    memcheck = ['--quiet', '--error-limit=no', '--num-callers=6']
    program = executable('test_constant_time', 'crypto/test_constant_time.c', link_with: crypto_test_support,
      dependencies: crypto_test_deps, link_args: '-Wl,--wrap=ct_declassify,--wrap=RAND_priv_bytes,--wrap=cpu_has')
    # An empty setting means the best level that Valgrind has.
    foreach name, level : {'portable': 'portable', 'fast': ''}
      test('crypto-constant-time-' + name, valgrind, suite: 'constant-time', protocol: 'tap', timeout: 300,
        args: [memcheck, program], env: {'SEALGATE_CPU': level})
    endforeach
    test('cms-constant-time', valgrind, suite: 'constant-time', protocol: 'tap', timeout: 300, priority: 2,
      args: [memcheck, '--suppressions=' + meson.current_source_dir() / 'cms/openssl.supp',
      executable('test_constant_time_decryption', 'cms/test_constant_time_decryption.c', link_with: cms_support, dependencies: cms_dep,
        link_args: '-Wl,--wrap=ct_declassify,--wrap=EVP_PKEY_derive,--wrap=EVP_PKEY_decrypt')])
  else
    test('constant-time', find_program('sh'), args: ['-c', 'echo this test needs valgrind >&2; exit 1'],
      suite: 'constant-time')
  endif
endif
