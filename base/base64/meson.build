base_sources += files('base64.c', 'kernel_avx2.c', 'kernel_avx512.c', 'kernel_portable.c')
