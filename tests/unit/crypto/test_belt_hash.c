/* belt-hash and bash, and HMAC and PBKDF2 with belt-hash. */
#include "crypto/bign/belt.h"
#include "crypto/bign/bign.h"
#include "tests/unit/crypto/support.h"

/* Annex A of STB 34.101.31 and of STB 34.101.77. The messages are the first bytes of belt's S-box. */
static const struct {
    const char *name;
    size_t size;
    const char *hash;
} answers[] = {
    {BIGN_BELT_HASH, 13, "abef9725d4c5a83597a367d14494cc2542f20f659ddfecc961a3ec550cba8c75"},
    {BIGN_BELT_HASH, 32, "749e4c3653aece5e48db4761227742eb6dbe13f4a80f7beff1a9cf8d10ee7786"},
    {BIGN_BELT_HASH, 48, "9d02ee446fb6a29fe5c982d4b13af9d3e90861bc4cef27cf306bfb0b174a154a"},
    {BIGN_BASH_256, 0, "114c3dfae373d9bcbc3602d6386f2d6a2059ba1bf9048dbaa5146a6cb775709d"},
    {BIGN_BASH_256, 127, "3d7f4efa00e9ba33feed259986567dcf5c6d12d51057a968f14f06cc0f905961"},
    {BIGN_BASH_256, 128, "d7f428311254b8b2d00f7f9eefbd8f3025fa87c4babd1bddbe87e35b7ac80dd6"},
    {BIGN_BASH_256, 135, "1393fa1b65172f2d18946aeae576fa1cf54fdd354a0cb2974a997dc4865d3100"},
    {BIGN_BASH_384, 95,
     "64334af830d33f63e9acdfa184e32522103fff5c6860110a2cd369edbc04387c501d8f92f749ae4de15a8305c353d64d"},
    {BIGN_BASH_384, 96,
     "d06efbc16fd6c0880cbfc6a4e3d65ab101fa82826934190faabebfbffede93b22b85ea72a7fb3147a133a5a8febd8320"},
    {BIGN_BASH_384, 108,
     "ff763296571e2377e71a1538070cc0de88888606f32eee6b082788d246686b00fc05a17405c5517699da44b7ef5f55ab"},
    {BIGN_BASH_512, 63,
     "2a66c87c189c12e255239406123bdedbf19955eaf0808b2ad705e249220845e20f4786fb6765d0b5c48984b1b16556ef"
     "19ea8192b985e4233d9c09508d6339e7"},
    {BIGN_BASH_512, 64,
     "07abbf8580e7e5a321e9b940f667ae209e2952cef557978ae743db086bab4885b708233c3f5541df8aafc3611482fde4"
     "98e58b3379a6622dac2664c9c118a162"},
    {BIGN_BASH_512, 127,
     "526073918f97928e9d15508385f42f03ade3211a23900a30131f8a1e3e1ee21cc09d13cff6981101235d895746a4643f"
     "0aa62b0a7bc98a269e4507a257f0d4ee"},
    {BIGN_BASH_512, 192,
     "8724c7ff8a2a83f22e38cb9763777b96a70aba3444f214c763d93cd6d19fcfde6c3d3931857c4ff6cccd49bd99852fe9"
     "eaa7495eccdd96b571e0edcf47f89768"},
    /* Computed with bee2 2.2.4. */
    {BIGN_BELT_HASH, 0, "eb6ba8bde3821909b63e14764485530fd8e875a23834d41d6c100ac446828c7e"},
    {BIGN_BELT_HASH, 256, "109e5805ca71ec5942c1e0eb6f9f63e44135cb4b25e022f5258f805973edf56f"},
};

static void test_the_hashes_give_the_known_answers_in_any_pieces(void)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    uint8_t hash[EVP_MAX_MD_SIZE];
    unsigned size;

    for (size_t i = 0; i < G_N_ELEMENTS(answers); i++) {
        g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, answers[i].name, NULL);

        for (size_t piece = 1; piece <= 256; piece++) {
            g_assert_true(EVP_DigestInit_ex2(context, digest, NULL));
            for (size_t at = 0; at < answers[i].size; at += piece)
                g_assert_true(EVP_DigestUpdate(context, belt_sbox + at, MIN(piece, answers[i].size - at)));
            g_assert_true(EVP_DigestFinal_ex(context, hash, &size));
            assert_hex(hash, size, answers[i].hash);
        }
    }
}

/* STB 34.101.47, test B.1: keys that are shorter than, equal to and longer than the block of 32 bytes. */
static void test_hmac_gives_the_known_answers(void)
{
    static const char *const macs[][2] = {
        {"e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303",
         "d4828e6312b08bb83c9fa6535a4635549e411fd11c0d8289359a1130e930676b"},
        {"e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
         "41ffe8645aec0612e952d2cdf8dd508f3e4a1d9b53f6a1db293b19fe76b1879f"},
        {"e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf692bd9b1ce5d141015445",
         "7d01b84d2315c332277b3653d7ec64707eba7cdff7ff70077b1decbd68f2a144"},
    };
    g_autoptr(GByteArray) message =
        from_hex("be32971343fc9a48a02a885f194b09a17ecda4d01544af8ca58450bf66d2e88a");
    uint8_t mac[EVP_MAX_MD_SIZE];
    size_t size;

    for (size_t i = 0; i < G_N_ELEMENTS(macs); i++) {
        g_autoptr(GByteArray) key = from_hex(macs[i][0]);

        g_assert_nonnull(EVP_Q_mac(NULL, "HMAC", NULL, BIGN_BELT_HASH, NULL, key->data, key->len,
                                   message->data, message->len, mac, sizeof mac, &size));
        assert_hex(mac, size, macs[i][1]);
    }
}

/* STB 34.101.45, the annex on passwords. */
static void test_pbkdf2_gives_the_known_answer_under_the_oid_of_hmac_hbelt(void)
{
    g_autoptr(GByteArray) salt = from_hex("be32971343fc9a48");
    uint8_t key[32];
    int digest;

    g_assert_true(EVP_PBE_find(EVP_PBE_TYPE_PRF, OBJ_txt2nid(BIGN_ARC "47.12"), NULL, &digest, NULL));
    g_assert_true(PKCS5_PBKDF2_HMAC("B194BAC80A08F53B", -1, salt->data, salt->len, 10000,
                                    EVP_get_digestbynid(digest), sizeof key, key));
    assert_hex(key, sizeof key, "3d331bbbb1fbbb40e4bf22f6cb9a689ef13a77dc09ecf93291bfe42439a72e7d");
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(the_hashes_give_the_known_answers_in_any_pieces);
    ADD_TEST(hmac_gives_the_known_answers);
    ADD_TEST(pbkdf2_gives_the_known_answer_under_the_oid_of_hmac_hbelt);
    return g_test_run();
}
