#include "crypto/gost/streebog.h"

#if defined(__x86_64__)
#include "crypto/gost/pi_avx2.h"

#include <pthread.h>

/* Values that represent the logarithm of zero. Either makes the ratio 15, and the second also leaves the top
 * bit of j set, for which a shuffle gives zero. */
enum {
    LOG_OF_NO_A = 0x20,
    LOG_OF_NO_B = 0xc0,
};

static GostPiRows rows;

static uint8_t times_x(uint8_t value)
{
    return value << 1 ^ (value & 0x80 ? 0x1d : 0);
}

static void build_rows(void)
{
    uint8_t power[255], log[256] = {0}, subfield[16] = {0};

    for (int i = 0; i < 255; i++) {
        power[i] = i == 0 ? 1 : times_x(power[i - 1]);
        log[power[i]] = i;
    }
    /* A nibble names an element of the subfield, in the basis of the first four powers of x^17. */
    for (int nibble = 0; nibble < 16; nibble++) {
        for (int bit = 0; bit < 4; bit++)
            subfield[nibble] ^= nibble >> bit & 1 ? power[17 * bit] : 0;
        rows.log_a[nibble] = nibble ? log[subfield[nibble]] / 17 : LOG_OF_NO_A;
        rows.log_b[nibble] = nibble ? log[subfield[nibble]] / 17 : LOG_OF_NO_B;
    }
    for (int pair = 0; pair < 256; pair++) {
        uint8_t byte = subfield[pair % 16] ^ times_x(subfield[pair / 16]);

        for (int half = 0; half < 2; half++) {
            if ((byte & (half ? 0x0f : 0xf0)) == 0) {
                rows.a[half][byte >> 4 * half] = pair % 16;
                rows.b[half][byte >> 4 * half] = pair / 16;
            }
        }
    }
    for (int ratio = 0; ratio < 16; ratio++) {
        int exponent = log[(ratio < 15 ? power[17 * ratio] : 0) ^ 2];

        rows.log_shift[ratio] = exponent / 17;
        rows.of_ratio[ratio] = gost_pi[power[exponent % 17]] ^ gost_pi[2];
    }
    for (int j = 0; j < 15; j++)
        rows.of_j[j] = gost_pi[power[1 + 17 * j]];
    for (int nibble = 0; nibble < 16; nibble++)
        rows.of_subfield[nibble] = gost_pi[subfield[nibble]] ^ rows.of_ratio[15];
}

const GostPiRows *gost_pi_rows(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_rows);
    return &rows;
}
#endif
