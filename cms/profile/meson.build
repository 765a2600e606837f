cms_sources += files(
  'cades_level.c', 'content_type.c', 'key_kind.c', 'options.c', 'profile.c', 'variant.c',
  'sm.c', 'sm2.c',
  'intl.c', 'intl_ecdh.c', 'intl_rc2.c', 'intl_rsa.c',
  'gost.c', 'gost_2015.c', 'gost_28147.c',
  'bign.c',
  'dstu.c', 'dstu_agreement.c', 'dstu_cipher.c', 'dstu_signature.c',
)
