/* belt on sixteen blocks to a register. The S-box lies in four registers, and VBMI permutes them. */
#include "crypto/bign/belt_kernels.h"

#if defined(__x86_64__)

#include "crypto/vector.h"

#define INLINE VECTOR_AVX512 __attribute__((always_inline)) static inline
#define EACH(n) _Pragma("GCC unroll 2") for (size_t n = 0; n < GROUPS; n++)

/* G_count(word + key). The count has to be a literal. */
#define G(word, key, count)                                                                                  \
    _mm512_rol_epi32(substitute(_mm512_add_epi32(word, _mm512_set1_epi32((int)(key)))), count)

enum {
    GROUPS = 2,
    GROUP_SIZE = 16 * BELT_BLOCK_SIZE,
};

INLINE __m512i substitute(__m512i x)
{
    __m512i low =
        _mm512_permutex2var_epi8(_mm512_loadu_si512(belt_sbox), x, _mm512_loadu_si512(belt_sbox + 64));
    __m512i high =
        _mm512_permutex2var_epi8(_mm512_loadu_si512(belt_sbox + 128), x, _mm512_loadu_si512(belt_sbox + 192));

    return _mm512_mask_blend_epi8(_mm512_movepi8_mask(x), low, high);
}

typedef struct {
    __m512i a, b, c, d;
} Words;

INLINE Words transpose(__m512i a, __m512i b, __m512i c, __m512i d)
{
    __m512i ab_low = _mm512_unpacklo_epi32(a, b), ab_high = _mm512_unpackhi_epi32(a, b);
    __m512i cd_low = _mm512_unpacklo_epi32(c, d), cd_high = _mm512_unpackhi_epi32(c, d);

    return (Words){_mm512_unpacklo_epi64(ab_low, cd_low), _mm512_unpackhi_epi64(ab_low, cd_low),
                   _mm512_unpacklo_epi64(ab_high, cd_high), _mm512_unpackhi_epi64(ab_high, cd_high)};
}

VECTOR_AVX512 static void encrypt_groups(const uint32_t *k, uint8_t *out, const uint8_t *in)
{
    Words w[GROUPS];

    EACH (n) {
        const uint8_t *from = in + n * GROUP_SIZE;

        w[n] = transpose(_mm512_loadu_si512(from), _mm512_loadu_si512(from + 64),
                         _mm512_loadu_si512(from + 128), _mm512_loadu_si512(from + 192));
    }
    for (unsigned i = 1, at = 0; i <= 8; i++, at += 7) {
        EACH (n) {
            __m512i b = _mm512_xor_si512(w[n].b, G(w[n].a, k[at % 8], 5));
            __m512i c = _mm512_xor_si512(w[n].c, G(w[n].d, k[(at + 1) % 8], 21));
            __m512i a = _mm512_sub_epi32(w[n].a, G(b, k[(at + 2) % 8], 13));
            __m512i e =
                _mm512_xor_si512(G(_mm512_add_epi32(b, c), k[(at + 3) % 8], 21), _mm512_set1_epi32((int)i));

            b = _mm512_add_epi32(b, e);
            c = _mm512_sub_epi32(c, e);
            __m512i d = _mm512_add_epi32(w[n].d, G(c, k[(at + 4) % 8], 13));
            b = _mm512_xor_si512(b, G(a, k[(at + 5) % 8], 21));
            c = _mm512_xor_si512(c, G(d, k[(at + 6) % 8], 5));
            w[n] = (Words){b, d, a, c};
        }
    }
    EACH (n) {
        Words blocks = transpose(w[n].b, w[n].d, w[n].a, w[n].c);
        uint8_t *to = out + n * GROUP_SIZE;

        _mm512_storeu_si512(to, blocks.a);
        _mm512_storeu_si512(to + 64, blocks.b);
        _mm512_storeu_si512(to + 128, blocks.c);
        _mm512_storeu_si512(to + 192, blocks.d);
    }
}

void belt_encrypt_avx512(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count)
{
    size_t done = 0, size = count * BELT_BLOCK_SIZE, batch = (size_t)GROUPS * GROUP_SIZE;

    for (; size - done >= batch; done += batch)
        encrypt_groups(key->word, out + done, in + done);
    if (done < size)
        belt_encrypt_avx2(key, out + done, in + done, (size - done) / BELT_BLOCK_SIZE);
}

#endif
