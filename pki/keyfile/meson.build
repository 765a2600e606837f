pki_sources += files('bundle.c', 'bundle_read.c', 'cfca.c', 'crl.c', 'der_sniff.c', 'iit.c', 'jks.c',
  'key_encoding.c', 'password.c', 'password_list.c', 'pbe.c', 'pbe_cipher.c', 'pbes2.c', 'pem.c', 'pkcs12.c',
  'pkcs12_mac.c', 'pkcs7.c', 'secret_file.c')
