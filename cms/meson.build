subdir('profile')
cms_dep = declare_dependency(
  link_with: static_library('cms',
    'algorithm.c', 'attribute.c', 'audience.c', 'authenticated_data.c', 'cert_id.c', 'certificates.c',
    'cipher.c', 'compressed_data.c', 'decrypt.c', 'digest.c', 'digested_data.c', 'encapsulated.c',
    'encrypted_content.c', 'encrypted_data.c', 'enveloped_data.c', 'holder.c', 'kari.c', 'kekri.c', 'key_wrap.c',
    'ktri.c', 'mac.c', 'nesting.c', 'object.c', 'options.c', 'pbkdf2.c', 'primitive.c', 'pwri.c', 'pwri_kek.c',
    'recipient.c', 'reply.c', 'sign.c', 'signature.c', 'signed_and_enveloped.c', 'signed_data.c', 'signer_info.c',
    'type.c', 'verify.c',
    'cades/authority.c', 'cades/describe.c', 'cades/hash.c', 'cades/level.c', 'cades/policy.c', 'cades/raise.c',
    'cades/references_check.c', 'cades/references_write.c', 'cades/signing_cert.c', 'cades/stamps.c',
    'cades/token.c', 'cades/validate.c', 'cades/values.c',
    cms_profile_sources,
    implicit_include_directories: false, dependencies: [asn_dep, pki_dep, zlib]),
  dependencies: [asn_dep, pki_dep])
