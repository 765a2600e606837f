cms_support = static_library('cms-support', 'support.c', 'sample.c', dependencies: cms_dep)

foreach name : ['envelope', 'key_info', 'property', 'signature']
  test('cms-' + name,
    executable(name + '_test', name + '_test.c', link_with: cms_support, dependencies: cms_dep),
    suite: 'cms', protocol: 'tap', timeout: 300, priority: 1)
endforeach
