#include "crypto/dstu/dke.h"

const GostSbox dstu_dke_default = {.rows = {0xa9d6eb45f13c7082, 0x80c4967b231f5ead, 0xf658eba4c037291d,
                                            0x38d96bf025ca4e17, 0xf8e9720dc615b43a, 0x28975f0bc1dea364,
                                            0x38b564ea2c179fd0, 0x123e6db8fac57904}};

void dstu_dke_read(GostSbox *sbox, const uint8_t dke[DSTU_DKE_SIZE])
{
    *sbox = (GostSbox){0};
    for (int i = 0; i < DSTU_DKE_SIZE; i++)
        sbox->rows[i / 8] = sbox->rows[i / 8] << 8 | dke[i];
}

void dstu_dke_write(uint8_t dke[DSTU_DKE_SIZE], const GostSbox *sbox)
{
    for (int i = 0; i < DSTU_DKE_SIZE; i++)
        dke[i] = sbox->rows[i / 8] >> 8 * (7 - i % 8);
}
