crypto_sources += files('family.c')
crypto_sources += files('dke.c')
crypto_sources += files(
  'cipher28147.c',
  'hash34311.c',
  'kalyna.c',
  'kalyna_modes.c',
  'kupyna.c',
  'round.c',
  'round_constants.c',
  'symmetric.c',
  'wrap.c',
)
