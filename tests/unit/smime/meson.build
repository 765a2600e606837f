foreach name : ['addresses', 'canonical', 'downgrade', 'entity', 'exemption', 'quoted', 'survey', 'wrapper']
  test(name, executable(name + '_test', name + '_test.c', dependencies: smime_dep),
    suite: 'smime', protocol: 'tap')
endforeach
