subdir('crypto')
subdir('smime')
subdir('config')
