cms_support = static_library('cms-support', 'support.c', 'sample.c', '../pki/faulty_key.c',
  dependencies: cms_dep)

foreach name : ['enveloped_data', 'key_info', 'private_key', 'property', 'signature']
  test('cms-' + name,
    executable('test_' + name, 'test_' + name + '.c', link_with: cms_support, dependencies: cms_dep),
    suite: 'cms', protocol: 'tap', timeout: 300, priority: 1)
endforeach
