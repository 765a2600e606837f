test('asn', executable('asn_test', 'asn_test.c', dependencies: asn_dep), suite: 'asn', protocol: 'tap')
