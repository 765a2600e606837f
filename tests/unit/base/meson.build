foreach name : ['address', 'base64', 'blob', 'csv', 'library', 'sink', 'spelling', 'spool', 'text']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: base_dep),
    suite: name == 'base64' ? ['base', 'kernels'] : 'base', protocol: 'tap')
endforeach
