/* belt's modes. Known answers are from STB 34.101.31, annex A, unless marked. */
#include "crypto/bign/belt_ctr.h"
#include "crypto/bign/belt_field.h"
#include "crypto/bign/belt_kwp.h"
#include "crypto/bign/bign.h"
#include "crypto/cpu.h"
#include "tests/unit/crypto/support.h"

#define SEED 3410131
#define TAG_SIZE 8
#define KEY "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6"
static const char *const modes[] = {"ecb", "cbc", "cfb", "ctr", "dwp"};

/* A tag follows its ciphertext. */
typedef struct {
    const char *name;
    const GByteArray *key, *iv, *associated;
    bool unpadded;
    GRand *chunks; /* if set, the input comes in random pieces */
} Job;

static bool feed(const Job *job, EVP_CIPHER_CTX *context, GByteArray *out, const uint8_t *in, size_t size)
{
    for (size_t at = 0, step; at < size; at += step) {
        step = job->chunks ? (size_t)g_rand_int_range(job->chunks, 0, 50) : size;
        step = MIN(step, size - at);

        g_autofree uint8_t *buffer = out ? g_malloc(step + BELT_BLOCK_SIZE) : NULL;
        int made;
        if (!EVP_CipherUpdate(context, buffer, &made, in + at, step))
            return false;
        if (out)
            g_byte_array_append(out, buffer, made);
    }
    return true;
}

static GByteArray *run(const Job *job, bool encrypt, const GByteArray *in)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, job->name, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    g_autoptr(GByteArray) out = counting(0, 0);
    bool tagged = EVP_CIPHER_get_flags(cipher) & EVP_CIPH_FLAG_AEAD_CIPHER;
    size_t size = in->len - (tagged && !encrypt ? TAG_SIZE : 0);
    uint8_t last[BELT_BLOCK_SIZE];
    int made;

    g_assert_cmpint(EVP_CIPHER_get_key_length(cipher), ==, job->key->len);
    g_assert_true(EVP_CipherInit_ex2(context, cipher, job->key->data, job->iv->len ? job->iv->data : NULL,
                                     encrypt, NULL));
    g_assert_true(EVP_CIPHER_CTX_set_padding(context, !job->unpadded));
    if ((tagged && job->associated && !feed(job, context, NULL, job->associated->data, job->associated->len))
        || !feed(job, context, out, in->data, size)
        || (size < in->len
            && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, TAG_SIZE, in->data + size) <= 0)
        || !EVP_CipherFinal_ex(context, last, &made))
        return NULL;
    g_byte_array_append(out, last, made);
    if (tagged && encrypt) {
        g_assert_cmpint(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, TAG_SIZE, last), >, 0);
        g_byte_array_append(out, last, TAG_SIZE);
    }
    return g_steal_pointer(&out);
}

static void assert_turns(const Job *job, bool encrypt, const GByteArray *in, const GByteArray *expected)
{
    g_autoptr(GByteArray) out = run(job, encrypt, in);

    g_assert_nonnull(out);
    g_assert_cmpmem(out->data, out->len, expected->data, expected->len);
}

static void assert_both_ways(const Job *job, const GByteArray *plain, const GByteArray *sealed)
{
    assert_turns(job, true, plain, sealed);
    assert_turns(job, false, sealed, plain);
}

static void assert_no_changed_bit_passes(const Job *job, GByteArray *changed, const GByteArray *sealed)
{
    for (size_t bit = 0; bit < 8 * changed->len; bit++) {
        changed->data[bit / 8] ^= 1 << bit % 8;
        g_assert_null(run(job, false, sealed));
        changed->data[bit / 8] ^= 1 << bit % 8;
    }
    ERR_clear_error();
}

static const struct {
    const char *name, *key, *iv, *plain, *sealed, *associated;
} answers[] = {
    {BIGN_BELT_ECB(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6", "",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b",
     "69cca1c93557c9e3d66bc3e0fa88fa6e5f23102ef109710775017f73806da9dc46fb2ed2ce771f26dcb5e5d1569f9ab0"},
    {BIGN_BELT_ECB(256), "92bd9b1ce5d141015445fbc95e4d0ef2682080aa227d642f2687f93490405511", "",
     "0dc5300600cab840b38448e5e993f421e55a239f2ab5c5d5fdb6e81b40938e2a54120ca3e6e19c7ad750fc3531daeab7",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31"},
    {BIGN_BELT_CBC(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "be32971343fc9a48a02a885f194b09a1",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b",
     "10116efae6ad58ee14852e11da1b8a745cf2480e8d03f1c19492e53ed3a70f60657c1ee8c0e0ae5b58388bf8a68e3309"},
    {BIGN_BELT_CBC(256), "92bd9b1ce5d141015445fbc95e4d0ef2682080aa227d642f2687f93490405511",
     "7ecda4d01544af8ca58450bf66d2e88a",
     "730894d6158e17cc1600185a8f411cab0471ff85c83792398d8924ebd57d03db95b97a9b7907e4b020960455e46176f8",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31"},
    {BIGN_BELT_CFB(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "be32971343fc9a48a02a885f194b09a1",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b",
     "c31e490a90efa374626cc99e4b7b8540a6e48685464a5a06849c9ca769a1b0ae55c2cc5939303ec832dd2fe16c8e5a1b"},
    {BIGN_BELT_CFB(256), "92bd9b1ce5d141015445fbc95e4d0ef2682080aa227d642f2687f93490405511",
     "7ecda4d01544af8ca58450bf66d2e88a",
     "fa9d107a86f375ee65cd1db881224bd016aff814938ed39b3361abb0bf0851b652244eb06842dd4c94aa4500774e40bb",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31"},
    {BIGN_BELT_CTR(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "be32971343fc9a48a02a885f194b09a1",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b",
     "52c9af96ff50f64435fc43def56bd797d5b5b1ff79fb41257ab9cdf6e63e81f8f00341473eae409833622de05213773a"},
    {BIGN_BELT_CTR(256), "92bd9b1ce5d141015445fbc95e4d0ef2682080aa227d642f2687f93490405511",
     "7ecda4d01544af8ca58450bf66d2e88a",
     "df181ed008a20f43dcbbb93650dad34b389cdee5826d40e2d4bd80f49a93f5d212f6333166456f169043cc5f",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea779"},
    {BIGN_BELT_DWP(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "be32971343fc9a48a02a885f194b09a1", "b194bac80a08f53b366d008e584a5de4",
     "52c9af96ff50f64435fc43def56bd7973b2e0aeb2b91854b",
     "8504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b"},
    {BIGN_BELT_DWP(256), "92bd9b1ce5d141015445fbc95e4d0ef2682080aa227d642f2687f93490405511",
     "7ecda4d01544af8ca58450bf66d2e88a", "df181ed008a20f43dcbbb93650dad34b",
     "e12bdc1ae28257ec703fccf095ee8df16a2c2c94c4150dc0",
     "c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31"},
    /* Computed with bee2 2.2.4. */
    {BIGN_BELT_CTR(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "399b0fa2c9ff153365f7cb8ae68d4d64",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b"
     "5cb0",
     "6d162b52f76ad26c0c5ac6dd575b72f41079a2f4e0a50fad5859100ae0b579d07d3760797ffa3707159b27681cb0d302"
     "4fde"},
    {BIGN_BELT_DWP(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "be32971343fc9a48a02a885f194b09a1",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217",
     "52c9af96ff50f64435fc43def56bd797d5b5b1ff79fb41257ab9cdf6e63e81f8f00341473e98aa59f4ed8416bc",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389f"},
    {BIGN_BELT_DWP(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "be32971343fc9a48a02a885f194b09a1", "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5b",
     "52c9af96ff50f64435fc43def56bd797d5b5b1ff79fb41257ab9cdf6e63e81f8f03b3fd362de52f761"},
    {BIGN_BELT_DWP(256), "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "be32971343fc9a48a02a885f194b09a1", "", "41b2415198144b93"},
};

static void test_the_modes_give_the_known_answers_in_any_pieces(void)
{
    g_autoptr(GRand) chunks = g_rand_new_with_seed(SEED);

    for (size_t i = 0; i < G_N_ELEMENTS(answers); i++) {
        g_autoptr(GByteArray) key = from_hex(answers[i].key), iv = from_hex(answers[i].iv);
        g_autoptr(GByteArray) plain = from_hex(answers[i].plain), sealed = from_hex(answers[i].sealed);
        g_autoptr(GByteArray) associated = answers[i].associated ? from_hex(answers[i].associated) : NULL;

        for (int attempt = 0; attempt < 20; attempt++)
            assert_both_ways(&(Job){answers[i].name, key, iv, associated, true, attempt ? chunks : NULL},
                             plain, sealed);
    }
}

static void test_pieces_change_nothing_at_any_length(void)
{
    g_autoptr(GRand) chunks = g_rand_new_with_seed(SEED);
    g_autoptr(GByteArray) key = from_hex(KEY), iv = counting(3, 16);

    for (size_t i = 0; i < G_N_ELEMENTS(modes); i++) {
        g_autofree char *name = g_strdup_printf("belt-%s256", modes[i]);

        for (size_t size = 0; size < 200; size++) {
            g_autoptr(GByteArray) plain = counting(size, size), associated = counting(1, size % 37);
            g_autoptr(GByteArray) sealed = run(&(Job){name, key, iv, associated}, true, plain);

            assert_both_ways(&(Job){name, key, iv, associated, .chunks = chunks}, plain, sealed);
        }
    }
}

static void test_block_modes_pad_as_pkcs7_and_refuse_all_else(void)
{
    g_autoptr(GByteArray) key = from_hex(KEY), iv = counting(3, 16);
    const Job padded = {BIGN_BELT_CBC(256), key, iv}, bare = {BIGN_BELT_CBC(256), key, iv, .unpadded = true};

    for (unsigned count = 0; count < 256; count++) {
        g_autoptr(GByteArray) block = counting(0, 32);

        memset(block->data, count, block->len);
        g_autoptr(GByteArray) sealed = run(&bare, true, block);
        if (count < 1 || count > 16) {
            g_assert_null(run(&padded, false, sealed));
            continue;
        }
        assert_both_ways(&padded, g_byte_array_set_size(block, 32 - count), sealed);

        g_byte_array_set_size(block, 32)->data[32 - count] ^= 0x20;
        g_autoptr(GByteArray) damaged = run(&bare, true, block);
        g_assert_null(run(&padded, false, damaged));
        g_assert_null(run(&padded, false, g_byte_array_set_size(sealed, 31)));
        g_assert_null(run(&bare, true, sealed));
        g_assert_null(run(&padded, false, g_byte_array_set_size(sealed, 0)));
    }
    ERR_clear_error();
}

static void mac(const GByteArray *key, const uint8_t *data, size_t size, size_t piece, uint8_t *out)
{
    g_autofree char *name = g_strdup_printf("belt-mac%u", 8 * key->len);
    EVP_MAC *algorithm = EVP_MAC_fetch(NULL, name, NULL);
    EVP_MAC_CTX *context = EVP_MAC_CTX_new(algorithm);

    g_assert_false(EVP_MAC_init(context, key->data, key->len - 1, NULL));
    g_assert_true(EVP_MAC_init(context, key->data, key->len, NULL));
    for (size_t at = 0; at < size; at += piece)
        g_assert_true(EVP_MAC_update(context, data + at, MIN(piece, size - at)));
    g_assert_true(EVP_MAC_final(context, out, &size, TAG_SIZE));
    EVP_MAC_CTX_free(context);
    EVP_MAC_free(algorithm);
    ERR_clear_error();
}

/* The messages are the first bytes of the S-box. */
static void test_the_mac_gives_the_known_answers_in_any_pieces(void)
{
    static const struct {
        size_t size;
        const char *mac;
    } macs[] = {
        {13, "7260da60138f96c9"},
        {48, "2dab59771b4b16d0"},
        /* Computed with bee2 2.2.4. */
        {0, "a94332e971fe5b82"},
    };
    g_autoptr(GByteArray) key = from_hex(KEY);
    uint8_t out[TAG_SIZE];

    for (size_t i = 0; i < G_N_ELEMENTS(macs); i++) {
        for (size_t piece = 1; piece <= 48; piece++) {
            mac(key, belt_sbox, macs[i].size, piece, out);
            assert_hex(out, sizeof out, macs[i].mac);
        }
    }
}

static void test_a_short_key_works_as_its_expansion_in_every_mode(void)
{
    static const char *const keys[][2] = {
        {"e9dee72c8f0c0fa62ddb49f46f739647",
         "e9dee72c8f0c0fa62ddb49f46f739647e9dee72c8f0c0fa62ddb49f46f739647"},
        {"e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a37",
         "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a374b09a17e8450bf66"},
    };
    g_autoptr(GByteArray) iv = counting(3, 16), plain = counting(9, 40);
    uint8_t macs[2][TAG_SIZE];

    for (size_t k = 0; k < G_N_ELEMENTS(keys); k++) {
        g_autoptr(GByteArray) key = from_hex(keys[k][0]), expanded = from_hex(keys[k][1]);

        for (size_t i = 0; i <= G_N_ELEMENTS(modes); i++) {
            const char *mode = i < G_N_ELEMENTS(modes) ? modes[i] : "kwp";
            g_autofree char *name = g_strdup_printf("belt-%s%u", mode, 8 * key->len);
            g_autofree char *full = g_strdup_printf("belt-%s256", mode);
            g_autoptr(GByteArray) sealed = run(&(Job){full, expanded, iv}, true, plain);

            assert_both_ways(&(Job){name, key, iv}, plain, sealed);
        }
        mac(key, plain->data, plain->len, plain->len, macs[0]);
        mac(expanded, plain->data, plain->len, plain->len, macs[1]);
        g_assert_cmpmem(macs[0], TAG_SIZE, macs[1], TAG_SIZE);
    }
}

static void test_dwp_refuses_any_changed_bit(void)
{
    g_autoptr(GByteArray) key = from_hex(KEY), iv = counting(3, 16), associated = counting(5, 21);
    const Job job = {BIGN_BELT_DWP(256), key, iv, associated};
    g_autoptr(GByteArray) plain = counting(9, 37), sealed = run(&job, true, plain);

    assert_no_changed_bit_passes(&job, sealed, sealed);
    assert_no_changed_bit_passes(&job, associated, sealed);
    assert_no_changed_bit_passes(&job, iv, sealed);
    assert_turns(&job, false, sealed, plain);
    g_byte_array_append(associated, (const uint8_t[]){0}, 1);
    g_assert_null(run(&job, false, sealed));
}

static void test_dwp_refuses_a_missing_or_short_tag_and_late_associated_data(void)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, BIGN_BELT_DWP(256), NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    uint8_t data[32] = {0};
    int made;

    g_assert_true(EVP_DecryptInit_ex2(context, cipher, data, data, NULL));
    g_assert_cmpint(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, TAG_SIZE - 1, data), <=, 0);
    g_assert_false(EVP_DecryptFinal_ex(context, data, &made));
    g_assert_true(EVP_EncryptInit_ex2(context, cipher, data, data, NULL));
    g_assert_true(EVP_EncryptUpdate(context, data, &made, data, 5));
    g_assert_false(EVP_EncryptUpdate(context, NULL, &made, data, 5));
    assert_error_mentions("no associated data here");
}

/* If the header is empty, the test does not set one. The wide-block examples are used too, with their last
 * bytes as the header. */
static const struct {
    const char *kek, *header, *key, *wrapped;
} wraps[] = {
    {"e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6", "5be3d61217b96181fe6786ad716b890b",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d",
     "49a38ee108d6c742e52b774f00a6ef98b106cbd13ea4fb0680323051bc04df76e487b055c69bcf541176169f1dc9f6c8"},
    {"92bd9b1ce5d141015445fbc95e4d0ef2682080aa227d642f2687f93490405511", "b5ef68d8e4a39e567153de13d72254ee",
     "92632ee0c21ad9e09a39343e5c07daa4889b03f2e6847eb152ec99f7a4d9f154",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31"},
    {"3d331bbbb1fbbb40e4bf22f6cb9a689ef13a77dc09ecf93291bfe42439a72e7d", "",
     "1f66b5b84b7339674533f0329c74f21834281fed0732429e0c79235fc273e269",
     "4ea289d5f718087dd8edb305ba1ce8980e5ec3e0b56c8bf9d5c3e909cf4c14f07b8204e67841a165e924945cd07f37e7"},
    {"e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6", "0d5be3d61217b96181fe6786ad716b89",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce",
     "f08ef22dcaa06c81fb12721974221ca7ab82c62856fcf2f9fca006e019a28f16e5821a51f573594625dbab8f6a5c94"},
    {"92bd9b1ce5d141015445fbc95e4d0ef2682080aa227d642f2687f93490405511", "2681ef43102e67175e177bd75e93e4e8",
     "df3f882230baaffc92f05660321172310e3cb218",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b"},
    /* Computed with bee2 2.2.4. */
    {"e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6", "",
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b"
     "5cb0c0ff33c356b835c405aed8e07f99e1",
     "8831f2e172c6e83f0ee07ac1ce5ce24ce682ccbed9871b43e03460ec74e034b33faaee7c8582e7127ef51c7f08f6728b"
     "3fe6aaa48beef0f54d80f35cf5bebd806ed51272b527397dc2c3087a77e6787a97"},
};

static void test_the_key_wrap_gives_the_known_answers_and_refuses_any_changed_bit(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wraps); i++) {
        g_autoptr(GByteArray) kek = from_hex(wraps[i].kek), header = from_hex(wraps[i].header);
        g_autoptr(GByteArray) key = from_hex(wraps[i].key), wrapped = from_hex(wraps[i].wrapped);
        const Job job = {BIGN_BELT_KWP(256), kek, header};

        assert_both_ways(&job, key, wrapped);
        assert_no_changed_bit_passes(&job, wrapped, wrapped);
        assert_no_changed_bit_passes(&job, header, wrapped);
    }
}

static void test_the_key_wrap_keeps_to_its_bounds(void)
{
    g_autoptr(GByteArray) kek = from_hex(KEY), header = from_hex("");
    const Job job = {BIGN_BELT_KWP(256), kek, header};
    static const size_t refused[][2] = {{15, 31}, {BELT_KWP_MAX_SIZE + 1, BELT_KWP_MAX_SIZE + 17}};

    for (size_t i = 0; i < 4; i++) {
        g_autoptr(GByteArray) in = counting(0, refused[i / 2][i % 2]);

        g_assert_null(run(&job, i % 2 == 0, in));
        assert_error_mentions("one key of 16 to 8192 bytes");
    }
    for (size_t size = BELT_KWP_MIN_SIZE; size <= BELT_KWP_MAX_SIZE; size *= 8) {
        g_autoptr(GByteArray) key = counting(0, size), wrapped = run(&job, true, key);

        assert_turns(&job, false, wrapped, key);
    }
}

static BeltBlock random_block(GRand *random)
{
    BeltBlock block = 0;

    for (int i = 0; i < 4; i++)
        block = block << 32 | g_rand_int(random);
    return block;
}

static void test_the_secret_form_agrees_with_the_fast_one_at_every_level(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    CpuLevel best = cpu_level();
    BeltKey key;

    for (CpuLevel level = CPU_PORTABLE; cpu_force(level); level++)
        for (int i = 0; i < 500; i++) {
            BeltBlock block = random_block(random);

            for (size_t word = 0; word < G_N_ELEMENTS(key.word); word++)
                key.word[word] = g_rand_int(random);
            g_assert_true(belt_encrypt_secret(&key, block) == belt_encrypt(&key, block));
        }
    g_assert_true(cpu_force(best));
}

static BeltBlock multiply_bit_by_bit(BeltBlock a, BeltBlock b)
{
    BeltBlock product = 0;

    for (; b != 0; b >>= 1, a = a << 1 ^ (a >> 127) * BELT_FIELD_X_128)
        product ^= a * (b & 1);
    return product;
}

/* Blocks of all ones give the portable multiplication its largest carries. */
static void test_the_polynomial_is_that_of_the_definition_at_every_level(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    CpuLevel best = cpu_level();
    uint8_t blocks[40 * BELT_BLOCK_SIZE];

    for (CpuLevel level = CPU_PORTABLE; cpu_force(level); level++)
        for (size_t count = 0; count <= 40; count++) {
            BeltBlock r = count == 1 ? ~(BeltBlock)0 : random_block(random), t = random_block(random);
            BeltBlock expected = t;

            for (size_t i = 0; i < count; i++) {
                BeltBlock block = count == 1 ? ~t : random_block(random);

                belt_store(blocks + i * BELT_BLOCK_SIZE, block);
                expected = multiply_bit_by_bit(expected ^ block, r);
            }
            g_assert_true(belt_field_absorb(t, r, blocks, count) == expected);
        }
    g_assert_true(cpu_force(best));
}

/* Byte by byte, a mode only ever encrypts single blocks. */
static void test_the_stream_modes_agree_with_single_blocks_at_every_level(void)
{
    static const char *const names[] = {BIGN_BELT_CFB(256), BIGN_BELT_CTR(256), BIGN_BELT_DWP(256)};
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    CpuLevel best = cpu_level();

    for (int i = 0; i < 120; i++) {
        g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, names[i % 3], NULL);
        g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
        int size = g_rand_int_range(random, 1, 4600), cut = g_rand_int_range(random, 0, size), done;
        g_autoptr(GByteArray) key = counting(i, 32), in = counting(i, size), expected = counting(0, size);

        g_assert_true(EVP_CipherInit_ex2(context, cipher, key->data, key->data, i % 2, NULL));
        for (int at = 0; at < size; at++)
            g_assert_true(EVP_CipherUpdate(context, expected->data + at, &done, in->data + at, 1));
        for (CpuLevel level = CPU_PORTABLE; cpu_force(level); level++) {
            g_autoptr(GByteArray) out = counting(i, size);

            g_assert_true(EVP_CipherInit_ex2(context, cipher, key->data, key->data, i % 2, NULL));
            g_assert_true(EVP_CipherUpdate(context, out->data, &done, in->data, cut));
            g_assert_true(EVP_CipherUpdate(context, out->data + cut, &done, out->data + cut, size - cut));
            g_assert_cmpmem(out->data, size, expected->data, size);
        }
    }
    g_assert_true(cpu_force(best));
}

static void test_the_counter_carries_between_its_halves_anywhere_in_a_batch(void)
{
    for (unsigned before = 0; before < 70; before++) {
        BeltBlock counter = (before % 2 ? ~(BeltBlock)0 : UINT64_MAX) - before;
        BeltCtr ctr = {.counter = counter, .used = BELT_BLOCK_SIZE};
        uint8_t stream[72 * BELT_BLOCK_SIZE] = {0};

        belt_ctr_apply(&ctr, stream, stream, sizeof stream);
        for (size_t i = 0; i < sizeof stream; i += BELT_BLOCK_SIZE)
            g_assert_true(belt_load(stream + i) == belt_encrypt(&ctr.key, ++counter));
    }
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(the_modes_give_the_known_answers_in_any_pieces);
    ADD_TEST(pieces_change_nothing_at_any_length);
    ADD_TEST(block_modes_pad_as_pkcs7_and_refuse_all_else);
    ADD_TEST(the_mac_gives_the_known_answers_in_any_pieces);
    ADD_TEST(a_short_key_works_as_its_expansion_in_every_mode);
    ADD_TEST(dwp_refuses_any_changed_bit);
    ADD_TEST(dwp_refuses_a_missing_or_short_tag_and_late_associated_data);
    ADD_TEST(the_key_wrap_gives_the_known_answers_and_refuses_any_changed_bit);
    ADD_TEST(the_key_wrap_keeps_to_its_bounds);
    ADD_TEST(the_secret_form_agrees_with_the_fast_one_at_every_level);
    ADD_TEST(the_polynomial_is_that_of_the_definition_at_every_level);
    ADD_TEST(the_stream_modes_agree_with_single_blocks_at_every_level);
    ADD_TEST(the_counter_carries_between_its_halves_anywhere_in_a_batch);
    return g_test_run();
}
