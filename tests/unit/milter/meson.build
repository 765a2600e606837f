milter_support = static_library('milter-support', 'fixture.c', 'mock_smtp.c', dependencies: milter_dep)

foreach name : [
  'admin_certs',
  'admin_check',
  'admin_explain',
  'admin_import',
  'admin_init',
  'aliases_file',
  'decision',
  'header_edits',
  'identity_source',
  'key_choice',
  'libmilter_workarounds',
  'log',
  'observer',
  'plan',
  'privsep_access',
  'reinject',
  'requirements',
  'result',
  'stamp',
  'subject_tags',
]
  test(name, executable('test_' + name, 'test_' + name + '.c', link_with: [milter_support, pki_fixture],
    dependencies: milter_dep), suite: 'milter', protocol: 'tap', timeout: 120)
endforeach
