foreach name : ['addresses', 'canonical', 'downgrade', 'entity', 'exemption', 'quoted_printable', 'byte_scan', 'wrapper']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: smime_dep),
    suite: 'smime', protocol: 'tap')
endforeach
