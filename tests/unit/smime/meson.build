foreach name : ['addresses', 'byte_scan', 'canonical', 'downgrade', 'entity', 'exemption', 'field_scanner',
  'quoted_printable', 'wrapper']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: smime_dep),
    suite: 'smime', protocol: 'tap')
endforeach
