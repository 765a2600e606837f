smime_dep = declare_dependency(
  link_with: static_library('smime',
    'boilerplate.c', 'content.c', 'protection.c', 'second_opinion.c',
    'addresses.c', 'canonical.c', 'downgrade.c', 'encoding.c', 'entity.c', 'glyph.c', 'header.c',
    'invitation.c', 'layer.c', 'lookalike.c', 'multipart.c', 'openpgp.c', 'pair.c', 'protect.c', 'quoted.c',
    'readable.c', 'recode.c', 'survey.c', 'unwrap.c', 'words.c', 'wrap.c',
    implicit_include_directories: false, dependencies: [cms_dep, gmime]),
  dependencies: [cms_dep, gmime])
