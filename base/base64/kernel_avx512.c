/* The base64 kernels for AVX-512: 64 characters at a time. With VBMI, the look-up tables fit in registers. */
#include "base/base64/kernel.h"

#if defined(__x86_64__)
#include "crypto/vector.h"

#if defined(EMULATE_AVX512) /* SIMDe 0.7.4 gives this name the arguments of the masked form. */
#undef _mm512_madd_epi16
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#endif

#define SIXTEEN(F)                                                                                           \
    F(0), F(1), F(2), F(3), F(4), F(5), F(6), F(7), F(8), F(9), F(10), F(11), F(12), F(13), F(14), F(15)

/* The register holds bytes 0 to 31, and then 16 to 47. */
#define PLACE(at) ((at) < 32 ? (at) : (at) + 16)
#define SPREAD(group) PLACE(3 * (group) + 2), PLACE(3 * (group) + 1), PLACE(3 * (group)), 0

VECTOR_AVX512 static inline void encode_block(const uint8_t *data, uint8_t *text)
{
    static const uint8_t spread[64] = {SIXTEEN(SPREAD)};
    __m512i bytes = _mm512_inserti64x4(_mm512_castsi256_si512(_mm256_loadu_si256((const void *)data)),
                                       _mm256_loadu_si256((const void *)(data + 16)), 1);
    __m512i groups = _mm512_permutexvar_epi8(_mm512_loadu_si512(spread), bytes);
    /* The digits start at bits 18, 12, 6 and 0 of each 32. The look-up ignores the bits above them. */
    __m512i values = _mm512_multishift_epi64_epi8(_mm512_set1_epi64(0x20262c3200060c12), groups);

    _mm512_storeu_si512(text, _mm512_permutexvar_epi8(values, _mm512_loadu_si512(BASE64_ALPHABET)));
}

VECTOR_AVX512 void base64_encode_avx512(const uint8_t *data, size_t count, size_t line_bytes, uint8_t *text,
                                        size_t stride)
{
    base64_encode_by(encode_block, 64, data, count, line_bytes, text, stride);
}

#define VALUE(c)                                                                                             \
    ((c) >= 'A' && (c) <= 'Z'       ? (c) - 'A'                                                              \
         : (c) >= 'a' && (c) <= 'z' ? (c) - 'a' + 26                                                         \
         : (c) >= '0' && (c) <= '9' ? (c) - '0' + 52                                                         \
         : (c) == '+'               ? 62                                                                     \
         : (c) == '/'               ? 63                                                                     \
                                    : -1)
#define EIGHT_VALUES(n)                                                                                      \
    VALUE(8 * (n)), VALUE(8 * (n) + 1), VALUE(8 * (n) + 2), VALUE(8 * (n) + 3), VALUE(8 * (n) + 4),          \
        VALUE(8 * (n) + 5), VALUE(8 * (n) + 6), VALUE(8 * (n) + 7)
#define GATHER(group) 4 * (group) + 2, 4 * (group) + 1, 4 * (group)

VECTOR_AVX512 static inline uint64_t decode_block(const uint8_t *text, uint8_t *out)
{
    static const int8_t table[128] = {SIXTEEN(EIGHT_VALUES)};
    static const uint8_t gather[64] = {SIXTEEN(GATHER)};
    __m512i c = _mm512_loadu_si512(text);
    __m512i values = _mm512_permutex2var_epi8(_mm512_loadu_si512(table), c, _mm512_loadu_si512(table + 64));
    __m512i pairs = _mm512_maddubs_epi16(values, _mm512_set1_epi16(0x0140));
    __m512i groups = _mm512_madd_epi16(pairs, _mm512_set1_epi32(0x00011000));

    _mm512_storeu_si512(out, _mm512_permutexvar_epi8(_mm512_loadu_si512(gather), groups));
    return _mm512_movepi8_mask(_mm512_or_si512(values, c));
}

VECTOR_AVX512 size_t base64_decode_avx512(const uint8_t *text, size_t size, uint8_t **out)
{
    return base64_decode_by(decode_block, 64, text, size, out);
}
#endif
