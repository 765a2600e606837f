# These parts need neither a gateway nor libmilter, so they are tested without them.
mta_parts = static_library('mta_parts',
  '../../../milter/gateway/message.c', '../../../milter/mta/header_edits.c', '../../../milter/mta/envelope.c',
  '../../../milter/mta/reinject.c', '../../../milter/mta/copy_size.c', '../../../milter/mta/smtp_client.c', 'mock_smtp.c',
  dependencies: [config_dep, smime_dep])
foreach name : ['edits', 'message', 'reinject']
  test(name, executable(name + '_test', name + '_test.c', link_with: mta_parts,
    dependencies: [config_dep, smime_dep]), suite: 'milter', protocol: 'tap')
endforeach
test('grant', executable('grant_test', 'grant_test.c', dependencies: milter_dep), suite: 'milter', protocol: 'tap')
test('tag', executable('tag_test', 'tag_test.c', dependencies: milter_dep), suite: 'milter', protocol: 'tap')
test('log', executable('log_test', 'log_test.c', dependencies: milter_dep), suite: 'milter', protocol: 'tap')
