pki_fixture = static_library('pki-fixture', 'fixture.c', 'faulty_key.c', dependencies: pki_dep)

foreach name : ['bundle', 'caches', 'cert', 'issue', 'keyring', 'public_address', 'trust']
  test('pki-' + name,
    executable('test_' + name, 'test_' + name + '.c', link_with: pki_fixture, dependencies: [pki_dep, sqlite]),
    suite: 'pki', protocol: 'tap', timeout: 180)
endforeach

test('pki-issuer_fetcher',
  executable('test_issuer_fetcher', 'test_issuer_fetcher.c', link_with: pki_fixture, dependencies: [pki_dep, sqlite],
    link_args: '-Wl,--wrap=http_fetch'),
  suite: 'pki', protocol: 'tap')

executable('list_public_roots', 'list_public_roots.c', dependencies: pki_dep)

gost_peers = executable('test_gost_peers', 'test_gost_peers.c', link_with: pki_fixture, dependencies: pki_dep)
foreach peer, suite : {'gnutls': 'pki', 'the_gost_engine': 'gost-engine'}
  test('pki-gost-with-' + peer, gost_peers, args: ['-p', '/test_certificates_pass_both_ways_with_' + peer],
    suite: suite, protocol: 'tap')
endforeach
