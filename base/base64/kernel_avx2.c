/* The base64 kernels for AVX2: 32 characters at a time, by the method of Muła and Lemire. */
#include "base/base64/kernel.h"

#if defined(__x86_64__)
#include "crypto/vector.h"

#define IN_BOTH_HALVES(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)
/* Orders the three bytes of a group so that each half of a 32-bit word contains two digits. */
#define GROUP(at) (at) + 1, (at), (at) + 2, (at) + 1

VECTOR_AVX2 static inline void encode_block(const uint8_t *data, uint8_t *text)
{
    __m256i bytes = _mm256_loadu2_m128i((const void *)(data + 8), (const void *)data);
    __m256i words = _mm256_shuffle_epi8(
        bytes,
        _mm256_setr_epi8(GROUP(0), GROUP(3), GROUP(6), GROUP(9), GROUP(4), GROUP(7), GROUP(10), GROUP(13)));
    /* The multiplications shift the first and third digit down, and the second and fourth up. */
    __m256i values = _mm256_mulhi_epu16(words & _mm256_set1_epi32(0x0fc0fc00), _mm256_set1_epi32(0x04000040))
        | _mm256_mullo_epi16(words & _mm256_set1_epi32(0x003f03f0), _mm256_set1_epi32(0x01000010));
    /* 0 for an upper-case letter, 1 for a lower-case letter, 2 to 11 for '0' to '9', 12 for '+' and 13 for
     * '/'. */
    __m256i kinds = _mm256_sub_epi8(_mm256_subs_epu8(values, _mm256_set1_epi8(51)),
                                    _mm256_cmpgt_epi8(values, _mm256_set1_epi8(25)));
    __m256i shifts =
        IN_BOTH_HALVES('A', 'a' - 26, -4, -4, -4, -4, -4, -4, -4, -4, -4, -4, '+' - 62, '/' - 63, 0, 0);

    _mm256_storeu_si256((void *)text, _mm256_add_epi8(values, _mm256_shuffle_epi8(shifts, kinds)));
}

VECTOR_AVX2 void base64_encode_avx2(const uint8_t *data, size_t count, size_t line_bytes, uint8_t *text,
                                    size_t stride)
{
    base64_encode_by(encode_block, 32, data, count, line_bytes, text, stride);
}

VECTOR_AVX2 static inline uint64_t decode_block(const uint8_t *text, uint8_t *out)
{
    __m256i c = _mm256_loadu_si256((const void *)text);
    __m256i row = _mm256_srli_epi16(c, 4) & _mm256_set1_epi8(15);
    /* Think of ASCII as a table, in which the high four bits choose the row and the low four the column. The
     * first look-up gives a bit for the kind of row. The second gives the kinds of row that have a base64
     * digit in this column. */
    __m256i known = _mm256_shuffle_epi8(IN_BOTH_HALVES(0, 0, 1, 2, 4, 8, 4, 8, 0, 0, 0, 0, 0, 0, 0, 0), row)
        & _mm256_shuffle_epi8(IN_BOTH_HALVES(10, 14, 14, 14, 14, 14, 14, 14, 14, 14, 12, 5, 4, 4, 4, 5), c);
    /* The row says what to add to a character to get its value. '/' is in the same row as '+', so it uses the
     * entry of the row before. */
    __m256i shifts = _mm256_shuffle_epi8(IN_BOTH_HALVES(0, 63 - '/', 62 - '+', 52 - '0', -'A', -'A', 26 - 'a',
                                                        26 - 'a', 0, 0, 0, 0, 0, 0, 0, 0),
                                         _mm256_add_epi8(row, _mm256_cmpeq_epi8(c, _mm256_set1_epi8('/'))));
    __m256i pairs = _mm256_maddubs_epi16(_mm256_add_epi8(c, shifts), _mm256_set1_epi16(0x0140));
    __m256i groups = _mm256_madd_epi16(pairs, _mm256_set1_epi32(0x00011000));
    __m256i bytes =
        _mm256_shuffle_epi8(groups, IN_BOTH_HALVES(2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13, 12, 0, 0, 0, 0));

    _mm_storeu_si128((void *)out, _mm256_castsi256_si128(bytes));
    _mm_storeu_si128((void *)(out + 12), _mm256_extracti128_si256(bytes, 1));
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(known, _mm256_setzero_si256()));
}

VECTOR_AVX2 size_t base64_decode_avx2(const uint8_t *text, size_t size, uint8_t **out)
{
    return base64_decode_by(decode_block, 32, text, size, out);
}
#endif
