smime_dep = declare_dependency(
  link_with: static_library('smime',
    'addresses.c', 'canonical.c', 'downgrade.c', 'encoding.c', 'entity.c', 'header.c', 'invitation.c',
    'multipart.c', 'openpgp.c', 'pair.c', 'quoted.c', 'recode.c', 'survey.c', 'unwrap.c', 'wrap.c',
    implicit_include_directories: false, dependencies: [base_dep, gmime]),
  dependencies: [base_dep, gmime])
