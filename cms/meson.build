cms_sources = files('decrypt.c', 'nesting.c', 'read.c', 'sign.c', 'smime_attributes.c', 'verify.c')
subdir('profile')
subdir('algorithm')
subdir('syntax')
subdir('recipient')
subdir('content')
subdir('cades')
cms_dep = declare_dependency(
  link_with: static_library('cms', cms_sources, implicit_include_directories: false,
    dependencies: [asn_dep, pki_dep, zlib]),
  dependencies: [asn_dep, pki_dep])
