/* Kupyna and Kalyna at each level of the processor, against the portable one. */
#include "crypto/cpu.h"
#include "crypto/dstu/dstu.h"
#include "crypto/dstu/round.h"
#include "tests/unit/crypto/support.h"

#define EACH_LEVEL for (CpuLevel level = CPU_PORTABLE; level < CPU_LEVELS && cpu_force(level); level++)

enum {
    MAX_SIZE = 700,
    MAX_OFFSET = 16,
    KALYNA_SIZE = 32,
};

static void fill(GRand *random, uint8_t *out, size_t size)
{
    for (size_t i = 0; i < size; i++)
        out[i] = g_rand_int(random);
}

/* Over all the states, every byte takes every value. */
static void test_the_constant_time_round_equals_the_tabulated_one_and_the_inverse_undoes_it(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(7564);
    uint64_t given[DSTU_MAX_COLUMNS], expected[DSTU_MAX_COLUMNS], found[DSTU_MAX_COLUMNS];

    fill(random, (uint8_t *)given, sizeof given);
    for (int value = 0; value < 256; value++) {
        for (size_t i = 0; i < sizeof given; i++)
            ((uint8_t *)given)[i]++;
        for (size_t columns = 4; columns <= DSTU_MAX_COLUMNS; columns *= 2) {
            memcpy(expected, given, sizeof given);
            dstu_round_tabulated()(expected, columns);
            EACH_LEVEL
            {
                memcpy(found, given, sizeof given);
                dstu_round_constant_time(found, columns);
                g_assert_cmpmem(found, sizeof found, expected, sizeof expected);
            }
            dstu_round_inverse(expected, columns);
            g_assert_cmpmem(expected, sizeof expected, given, sizeof given);
        }
    }
}

static void hash(const char *name, uint8_t *out, const uint8_t *in, size_t size, size_t split)
{
    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, name, NULL);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();

    g_assert_true(EVP_DigestInit_ex2(context, digest, NULL));
    g_assert_true(EVP_DigestUpdate(context, in, split));
    g_assert_true(EVP_DigestUpdate(context, in + split, size - split));
    g_assert_true(EVP_DigestFinal_ex(context, out, NULL));
}

static void test_kupyna_is_the_same_at_every_level_length_split_and_alignment(void)
{
    static const char *const names[][2] = {{DSTU_KUPYNA_256, DSTU_KUPYNA_256},
                                           {DSTU_KUPYNA_512, DSTU_KUPYNA_512},
                                           {DSTU_KUPYNA_256, DSTU_KUPYNA_256_SECRET}};
    g_autoptr(GRand) random = g_rand_new_with_seed(7565);
    uint8_t buffer[MAX_OFFSET + MAX_SIZE];

    for (size_t size = 0; size <= MAX_SIZE; size++) {
        const char *const *pair = names[size % 20 < 18 ? 0 : size % 20 - 17];
        const uint8_t *message = buffer + g_rand_int(random) % MAX_OFFSET;
        uint8_t expected[EVP_MAX_MD_SIZE] = {0}, found[EVP_MAX_MD_SIZE] = {0};

        fill(random, buffer, sizeof buffer);
        g_assert_true(cpu_force(CPU_PORTABLE));
        hash(pair[0], expected, message, size, 0);
        EACH_LEVEL
        {
            hash(pair[1], found, message, size, g_rand_int(random) % (size + 1));
            g_assert_cmpmem(found, sizeof found, expected, sizeof expected);
        }
    }
}

/* The key is followed by the IV. */
static void run_cfb(const uint8_t *key, bool encrypt, uint8_t *out, const uint8_t *in, int size, int split)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, DSTU_KALYNA_CFB, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    int first, second, last;

    g_assert_true(EVP_CipherInit_ex2(context, cipher, key, key + KALYNA_SIZE, encrypt, NULL));
    g_assert_true(EVP_CipherUpdate(context, out, &first, in, split));
    g_assert_true(EVP_CipherUpdate(context, out + first, &second, in + split, size - split));
    g_assert_true(EVP_CipherFinal_ex(context, out + first + second, &last));
    g_assert_cmpint(first + second + last, ==, size);
}

static void test_kalyna_cfb_decrypts_at_every_level_length_split_and_alignment_and_in_place(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(7624);
    uint8_t key[2 * KALYNA_SIZE], plain[MAX_SIZE], buffers[2][MAX_OFFSET + MAX_SIZE + KALYNA_SIZE];

    for (int size = 0; size <= MAX_SIZE; size++) {
        fill(random, key, sizeof key);
        fill(random, plain, size);
        EACH_LEVEL
        {
            uint8_t *in = buffers[0] + g_rand_int(random) % MAX_OFFSET;
            uint8_t *out = buffers[1] + g_rand_int(random) % MAX_OFFSET;
            int split = g_rand_int_range(random, 0, size + 1);

            run_cfb(key, true, in, plain, size, 0);
            run_cfb(key, false, out, in, size, split);
            g_assert_cmpmem(out, size, plain, size);
            run_cfb(key, false, in, in, size, split - split % KALYNA_SIZE);
            g_assert_cmpmem(in, size, plain, size);
        }
    }
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(the_constant_time_round_equals_the_tabulated_one_and_the_inverse_undoes_it);
    ADD_TEST(kupyna_is_the_same_at_every_level_length_split_and_alignment);
    ADD_TEST(kalyna_cfb_decrypts_at_every_level_length_split_and_alignment_and_in_place);
    return g_test_run();
}
