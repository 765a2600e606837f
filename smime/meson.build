smime_sources = files('auto_reply.c', 'ciphertext_search.c', 'deliverable.c', 'existing_protection.c',
  'forwarded.c', 'invitation.c', 'kind.c', 'layer.c', 'layer_content.c', 'openpgp.c', 'saved.c',
  'sign_encrypt.c', 'tnef.c', 'unprotected_text.c', 'unwrap.c', 'wrap.c')
subdir('mime')
subdir('subject')
smime_dep = declare_dependency(
  link_with: static_library('smime', smime_sources, implicit_include_directories: false,
    dependencies: [cms_dep, gmime]),
  dependencies: [cms_dep, gmime])
