gateway_fixture = static_library('gateway-fixture', 'fixture.c', dependencies: milter_dep)

foreach name : ['choice', 'plan']
  test(name, executable(name + '_test', name + '_test.c', link_with: [gateway_fixture, pki_fixture],
    dependencies: milter_dep), suite: 'gateway', protocol: 'tap', timeout: 120)
endforeach
