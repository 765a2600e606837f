cms_sources = files('attribute.c', 'cert_id.c', 'certificates.c', 'decrypt.c', 'nesting.c', 'object.c',
  'options.c', 'reply.c', 'sign.c', 'signer_info.c', 'type.c', 'verify.c')
subdir('profile')
subdir('algorithm')
subdir('recipient')
subdir('content')
subdir('cades')
cms_dep = declare_dependency(
  link_with: static_library('cms', cms_sources, implicit_include_directories: false,
    dependencies: [asn_dep, pki_dep, zlib]),
  dependencies: [asn_dep, pki_dep])
