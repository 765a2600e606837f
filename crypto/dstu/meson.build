crypto_sources += files('family.c')
crypto_sources += files('dke.c')
crypto_sources += files(
  'cipher28147.c',
  'hash34311.c',
  'kalyna.c',
  'kalyna_modes.c',
  'kupyna.c',
  'round.c',
  'round_avx2.c',
  'round_avx512.c',
  'round_constants.c',
  'symmetric.c',
  'wrap.c',
)
crypto_sources += files(
  'curves.c',
  'field.c',
  'field_pclmul.c',
  'field_pclmul_257.c',
  'field_portable.c',
  'key.c',
  'key_operations.c',
  'lambda.c',
  'multiply.c',
  'multiply_base.c',
  'parameters.c',
  'point.c',
  'signature.c',
)
