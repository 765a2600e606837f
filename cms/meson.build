subdir('profile')
cms_dep = declare_dependency(
  link_with: static_library('cms',
    'algorithm.c', 'attribute.c', 'cert_id.c', 'certificates.c', 'cipher.c', 'decrypt.c', 'digest.c', 'encapsulated.c',
    'encrypted_content.c', 'enveloped_data.c', 'kari.c', 'ktri.c', 'object.c', 'primitive.c', 'recipient.c',
    'sign.c', 'signature.c', 'signed_and_enveloped.c', 'signed_data.c', 'signer_info.c', 'type.c', 'verify.c',
    cms_profile_sources,
    implicit_include_directories: false, dependencies: [asn_dep, pki_dep]),
  dependencies: [asn_dep, pki_dep])
