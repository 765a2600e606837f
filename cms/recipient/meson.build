cms_sources += files('kari.c', 'kekri.c', 'ktri.c', 'pwri.c', 'recipient.c', 'recipient_open.c',
  'recipient_read.c', 'recipient_write.c')
