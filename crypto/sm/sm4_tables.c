/* SM4's S-box from its algebraic form, and the maps that sm4_kernels.h describes. */
#include "crypto/sm/sm4_kernels.h"

#include <pthread.h>

/* S(x) = P(1 / (P(x) + SM4_CONSTANT)) + SM4_CONSTANT, where P is circulant. SubBytes is the outer half of
 * that, with its own field, matrix and constant. */
enum {
    SM4_FIELD = 0x1f5,
    SM4_CIRCULANT = 0xcb,
    SM4_CONSTANT = 0xd3,
    AES_FIELD = 0x11b,
    AES_CIRCULANT = 0x1f,
    AES_CONSTANT = 0x63,
    BYTE_ROTATION = 0x101, /* modulo x^8 + 1, a product is a circulant map */
    AES_GENERATOR = 3,
    SM4_X_IN_AES = 0x23, /* a root of SM4_FIELD in the field of AES */
};

static Sm4Tables tables;

static uint8_t multiply(unsigned a, unsigned b, unsigned modulus)
{
    unsigned product = 0;

    for (; b != 0; b >>= 1, a = a << 1 ^ (a >> 7) * modulus)
        product ^= a * (b & 1);
    return product;
}

static void make_inverses(uint8_t inverse[256])
{
    uint8_t power[256] = {1};

    for (size_t i = 1; i < 256; i++)
        power[i] = multiply(power[i - 1], AES_GENERATOR, AES_FIELD);
    inverse[0] = 0;
    for (size_t i = 0; i < 255; i++)
        inverse[power[i]] = power[255 - i];
}

static uint8_t to_aes_field(uint8_t x)
{
    uint8_t value = 0;

    for (int bit = 7; bit >= 0; bit--)
        value = multiply(value, SM4_X_IN_AES, AES_FIELD) ^ (x >> bit & 1);
    return value;
}

static Sm4Map as_nibbles(const uint8_t values[256])
{
    Sm4Map map;

    for (size_t i = 0; i < 16; i++) {
        map.low[i] = values[i];
        map.high[i] = values[16 * i] ^ values[0];
    }
    return map;
}

/* Of the linear part. Byte 7 - i selects the inputs of bit i. */
static uint64_t as_matrix(const uint8_t values[256])
{
    uint64_t matrix = 0;

    for (int i = 0; i < 8; i++)
        for (int j = 0; j < 8; j++)
            matrix |= (uint64_t)((values[1 << j] ^ values[0]) >> i & 1) << (8 * (7 - i) + j);
    return matrix;
}

static void make_tables(void)
{
    uint8_t inverse[256], enter[256], enter_key[256], restore[256], near[256], far[256];
    uint8_t after_aes[256], aes_near[256], aes_both[256], mixed[256], unmixed[256];

    make_inverses(inverse);
    for (unsigned x = 0; x < 256; x++) {
        enter[x] = to_aes_field(multiply(x, SM4_CIRCULANT, BYTE_ROTATION));
        restore[enter[x]] = x;
    }
    uint8_t c = to_aes_field(SM4_CONSTANT);
    for (unsigned x = 0; x < 256; x++) {
        enter_key[x] = enter[x] ^ c;
        /* restore() undoes P as well as the isomorphism. */
        uint8_t y = inverse[enter_key[x]],
                sub_byte = multiply(y, AES_CIRCULANT, BYTE_ROTATION) ^ AES_CONSTANT;
        uint8_t s = multiply(multiply(restore[y], SM4_CIRCULANT, BYTE_ROTATION), SM4_CIRCULANT, BYTE_ROTATION)
            ^ SM4_CONSTANT;
        uint32_t diffused = sm4_diffuse(s);

        tables.sbox[x] = after_aes[sub_byte] = s;
        for (unsigned i = 0; i < 4; i++)
            tables.round[i][x] = sm4_rotate(diffused, 8 * i);
        near[y] = aes_near[sub_byte] = enter[diffused & 255];
        far[y] = mixed[sub_byte] = enter[diffused >> 8 & 255];
        aes_both[sub_byte] = near[y] ^ far[y];
    }
    /* MixColumns has the coefficients 2, 3, 1, 1. The constant of `unmixed` cancels between y[j] and y[j +
     * 1], and that of `mixed` is the round's. */
    for (unsigned y = 0; y < 256; y++)
        unmixed[y] = aes_near[y] ^ mixed[multiply(y, 2, AES_FIELD)];
    tables.enter = as_nibbles(enter);
    tables.enter_key = as_nibbles(enter_key);
    tables.restore = as_nibbles(restore);
    tables.after_aes = as_nibbles(after_aes);
    tables.aes_near = as_nibbles(aes_near);
    tables.aes_both = as_nibbles(aes_both);
    tables.mixed = as_nibbles(mixed);
    tables.unmixed = as_nibbles(unmixed);
    tables.near = as_matrix(near);
    tables.far = as_matrix(far);
    tables.constant = far[0];
}

const Sm4Tables *sm4_tables(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, make_tables);
    return &tables;
}
