smime_dep = declare_dependency(
  link_with: static_library('smime',
    'addresses.c', 'boilerplate.c', 'canonical.c', 'charset.c', 'content.c', 'downgrade.c', 'encoding.c',
    'entity.c', 'from.c', 'glyph.c', 'header.c', 'invitation.c', 'layer.c', 'lookalike.c', 'multipart.c',
    'openpgp.c', 'pair.c', 'part_search.c', 'protect.c', 'protection.c', 'quoted.c', 'readable.c', 'recode.c',
    'second_opinion.c', 'subject.c', 'survey.c', 'unwrap.c', 'words.c', 'words_decode.c', 'words_write.c',
    'wrap.c',
    implicit_include_directories: false, dependencies: [cms_dep, gmime]),
  dependencies: [cms_dep, gmime])
