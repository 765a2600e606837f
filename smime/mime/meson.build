smime_sources += files('addresses.c', 'base64_check.c', 'byte_scan.c', 'canonical.c', 'canonical_header.c',
  'charset.c', 'encoded_words.c', 'encoded_words_decode.c', 'encoded_words_write.c', 'entity.c',
  'field_downgrade.c', 'field_scanner.c', 'field_value.c', 'from.c', 'gmime_check.c', 'header.c',
  'leaf_encoding.c', 'mailbox.c', 'multipart.c', 'part_search.c', 'quoted_printable.c',
  'security_multipart.c', 'transfer_encoding.c')
