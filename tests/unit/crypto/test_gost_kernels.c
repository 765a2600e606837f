/* Compares the GOST kernels, at every level that the processor has, with the simple code that works on one
 * block at a time. The other tests check that code against the standards' vectors. */
#include "crypto/bytes.h"
#include "crypto/cpu.h"
#include "crypto/gost/hash94.h"
#include "crypto/gost/modes.h"
#include "crypto/gost/stream28147.h"
#include "crypto/gost/streebog.h"
#include "tests/unit/crypto/support.h"

#define EACH_LEVEL for (CpuLevel level = CPU_PORTABLE; level < CPU_LEVELS && cpu_force(level); level++)

enum {
    LONGEST = 4400,
};

static GRand *seeded;

static size_t below(size_t limit)
{
    return g_rand_int_range(seeded, 0, (gint32)limit);
}

/* With `extreme`, most bytes are those at which a carry starts, passes or stops. */
static void fill(void *out, size_t size, bool extreme)
{
    static const uint8_t edges[] = {0, 1, 0x7f, 0x80, 0xff, 0xff};

    for (size_t i = 0; i < size; i++)
        ((uint8_t *)out)[i] = extreme && below(8) > 0 ? edges[below(sizeof edges)] : below(256);
}

/* A DKE may be any 64 bytes, so its rows need not be permutations. */
static GostSbox any_sbox(void)
{
    GostSbox sbox = {0};

    fill(sbox.rows, sizeof sbox.rows, false);
    return sbox;
}

typedef void Update(void *state, uint8_t *out, const uint8_t *in, size_t size);

/* In pieces of any size, at any alignment, in place or not. The buffers end where the data does. */
static void assert_passes(Update *update, void *state, const uint8_t *in, const uint8_t *expected,
                          size_t size)
{
    size_t shift = 1 + below(64), longest = below(3) == 0 ? 20 : 2 * LONGEST;
    g_autofree uint8_t *source = g_malloc(shift + size), *other = g_malloc(1 + size);
    uint8_t *out = below(2) ? source + shift : other + 1;

    memcpy(source + shift, in, size);
    for (size_t done = 0, step; done < size; done += step) {
        step = below(longest);
        step = MIN(step, size - done);
        update(state, out + done, source + shift + done, step);
    }
    g_assert_cmpmem(out, size, expected, size);
}

static void test_28147_agrees_on_any_number_of_blocks_under_any_sbox(void)
{
    for (size_t count = 0; count <= 135; count++) {
        const GostSbox sbox = any_sbox();
        Gost28147 cipher = {.sbox = &sbox};
        uint8_t in[136 * 8], expected[sizeof in], out[sizeof in];
        GostBox box;

        fill(cipher.key, sizeof cipher.key, count % 2);
        fill(in, sizeof in, count % 2);
        memcpy(expected, in, sizeof in);
        for (size_t i = 0; i < 8 * count; i += 8)
            bytes_store_le64(expected + i, gost_28147_encrypt(&cipher, bytes_load_le64(in + i)));
        gost_box_prepare(&box, &sbox);
        EACH_LEVEL
        {
            memcpy(out, in, sizeof in);
            gost_28147_blocks(&box, cipher.key, out, count, false);
            g_assert_cmpmem(out, sizeof out, expected, sizeof expected);
        }
    }
}

/* RFC 5830 6 and 7, and RFC 4357 2.3.2, on whole blocks. */
static void plain_stream(Gost28147 cipher, uint64_t block, GostStreamMode mode, bool meshing, uint8_t *out,
                         const uint8_t *in)
{
    if (mode == GOST_STREAM_COUNTER)
        block = gost_28147_encrypt(&cipher, block);
    for (size_t i = 0; i < LONGEST; i += 8) {
        if (meshing && i > 0 && i % GOST_28147_MESHING_INTERVAL == 0) {
            gost_28147_mesh(&cipher);
            block = gost_28147_encrypt(&cipher, block);
        }
        if (mode == GOST_STREAM_COUNTER)
            block =
                (((block >> 32) + 0x01010104 - 1) % 0xffffffff + 1) << 32 | (uint32_t)(block + 0x01010101);
        bytes_store_le64(out + i, bytes_load_le64(in + i) ^ gost_28147_encrypt(&cipher, block));
        if (mode != GOST_STREAM_COUNTER)
            block = bytes_load_le64((mode == GOST_STREAM_CFB_ENCRYPT ? out : in) + i);
    }
}

static void update_stream(void *state, uint8_t *out, const uint8_t *in, size_t size)
{
    gost_stream_update(state, out, in, size);
}

/* All trials use one state, to show that nothing of the earlier S-box remains after a new start. */
static void test_28147_streams_agree_in_any_chunking(void)
{
    GostStream stream = {0};

    for (int trial = 0; trial < 90; trial++) {
        const GostSbox sbox = any_sbox();
        const GostStreamMode mode = trial % 3;
        const bool meshing = mode != GOST_STREAM_COUNTER && trial % 2;
        Gost28147 cipher = {.sbox = &sbox};
        uint8_t key[GOST_28147_KEY_SIZE], iv[8], in[LONGEST], expected[LONGEST];

        fill(key, sizeof key, false);
        fill(iv, sizeof iv, false);
        fill(in, sizeof in, false);
        gost_28147_set_key(&cipher, key);
        plain_stream(cipher, bytes_load_le64(iv), mode, meshing, expected, in);
        EACH_LEVEL
        {
            gost_stream_start(&stream, &sbox, key, iv, mode, meshing);
            assert_passes(update_stream, &stream, in, expected, LONGEST - below(LONGEST / 2));
        }
    }
}

static void update_ctr(void *state, uint8_t *out, const uint8_t *in, size_t size)
{
    gost_ctr_update(state, out, in, size);
}

static void omac_of(const GostBlockCipher *cipher, uint8_t *tag, const uint8_t *key, const uint8_t *in,
                    size_t size)
{
    GostOmac omac;

    gost_omac_start(&omac, cipher, key);
    gost_omac_update(&omac, in, size);
    gost_omac_finish(&omac, tag);
}

static void assert_forms_agree(const GostBlockCipher *plain, const GostBlockCipher *bulk)
{
    static const size_t sections[] = {48, 512, 1024 + 512 + 16, 2048 + 32, 4096, SIZE_MAX};

    for (size_t trial = 0; trial < G_N_ELEMENTS(sections); trial++) {
        uint8_t key[GOST_KEY_SIZE], iv[8], in[LONGEST], expected[LONGEST];
        uint8_t tags[2][GOST_MAX_BLOCK_SIZE];
        size_t tagged = below(200);
        GostCtr ctr;

        fill(key, sizeof key, trial % 2);
        fill(iv, sizeof iv, trial % 2);
        fill(in, sizeof in, false);
        gost_ctr_start(&ctr, plain, key, iv, sections[trial]);
        gost_ctr_update(&ctr, expected, in, LONGEST);
        omac_of(plain, tags[0], key, in, tagged);
        EACH_LEVEL
        {
            for (int i = 0; i < 8; i++) {
                gost_ctr_start(&ctr, bulk, key, iv, sections[trial]);
                assert_passes(update_ctr, &ctr, in, expected, LONGEST - below(LONGEST / 2));
            }
            omac_of(bulk, tags[1], key, in, tagged);
            g_assert_cmpmem(tags[0], plain->block_size, tags[1], plain->block_size);
        }
    }
}

static void test_kuznyechik_agrees_in_any_chunking_and_sections(void)
{
    assert_forms_agree(&gost_kuznyechik, &gost_kuznyechik_bulk);
}

static void test_magma_agrees_in_any_chunking_and_sections(void)
{
    assert_forms_agree(&gost_magma, &gost_magma_bulk);
}

static void test_hash94_agrees_under_any_sbox_in_any_chunking(void)
{
    for (size_t size = 0; size < LONGEST; size += size < 200 ? 1 : 97) {
        const GostSbox sbox = any_sbox();
        uint8_t in[LONGEST], expected[GOST_HASH94_SIZE], digest[GOST_HASH94_SIZE];
        GostHash94 hash;

        fill(in, size, size % 2);
        g_assert_true(cpu_force(CPU_PORTABLE));
        gost_hash94_start(&hash, &sbox);
        gost_hash94_update(&hash, in, size);
        gost_hash94_finish(&hash, expected);
        EACH_LEVEL
        {
            size_t first = below(size + 1);

            gost_hash94_start_public(&hash, &sbox);
            gost_hash94_update(&hash, in, first);
            gost_hash94_update(&hash, in + first, size - first);
            gost_hash94_finish(&hash, digest);
            g_assert_cmpmem(digest, sizeof digest, expected, sizeof expected);
        }
    }
}

static void test_both_forms_of_streebog_agree(void)
{
    for (size_t size = 0; size < 400; size += 7) {
        uint8_t in[400], expected[64], digest[64];

        fill(in, size, size % 2);
        g_assert_true(cpu_force(CPU_PORTABLE));
        gost_streebog_secret(expected, sizeof expected, in, size);
        EACH_LEVEL
        {
            g_assert_true(EVP_Q_digest(NULL, GOST_STREEBOG_512, NULL, in, size, digest, NULL));
            g_assert_cmpmem(digest, sizeof digest, expected, sizeof expected);
            gost_streebog_secret(digest, sizeof digest, in, size);
            g_assert_cmpmem(digest, sizeof digest, expected, sizeof expected);
        }
    }
}

int main(int argc, char **argv)
{
    seeded = g_rand_new_with_seed(28147);

    support_init(&argc, &argv);
    ADD_TEST(28147_agrees_on_any_number_of_blocks_under_any_sbox);
    ADD_TEST(28147_streams_agree_in_any_chunking);
    ADD_TEST(kuznyechik_agrees_in_any_chunking_and_sections);
    ADD_TEST(magma_agrees_in_any_chunking_and_sections);
    ADD_TEST(hash94_agrees_under_any_sbox_in_any_chunking);
    ADD_TEST(both_forms_of_streebog_agree);
    return g_test_run();
}
