test('asn', executable('test_asn', 'test_asn.c', dependencies: asn_dep), suite: 'asn', protocol: 'tap')
