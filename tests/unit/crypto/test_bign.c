/* bign keys, signatures and tokens. Known answers are from STB 34.101.45, annex G, unless marked. */
#include "crypto/bign/family.h"
#include "crypto/bign/signature.h"
#include "crypto/bign/token.h"
#include "tests/unit/crypto/support.h"

enum {
    LEVEL_128,
    LEVEL_192,
    LEVEL_256,
    LEVELS,
};

/* The standard has the first key only. The others were computed with bee2 2.2.4. */
static const struct {
    const char *group, *digest, *private_key, *public_key;
} keys[] = {
    {BIGN_CURVE_256, BIGN_BELT_HASH, "1f66b5b84b7339674533f0329c74f21834281fed0732429e0c79235fc273e269",
     "bd1a5650179d79e03fcee49d4c2bd5ddf54ce46d0cf11e4ff87bf7a890857fd07ac6a60361e8c8173491686d461b2826"
     "190c2eda5909054a9ab84d2ab9d99a90"},
    {BIGN_CURVE_384, BIGN_BASH_384,
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b",
     "21c4897ffdde249021ffb768fd913569d60561034bf8f4700738dce734706dcdde67d392187f46189a21d2e754134152"
     "d575a4ef89825d8b6e25c2d4f14b705faedec401a937d0819ee2c66ad4eab4fa6c050b73362ae3c28ea9e7bd9528dd5a"},
    {BIGN_CURVE_512, BIGN_BASH_512,
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d5be3d61217b96181fe6786ad716b890b"
     "5cb0c0ff33c356b835c405aed8e07f99",
     "24ba6cfb58e867864051d9870dc9624e5c707d25cca98fe24071e16a0ab4bf21aa4127d9d6b7cf770adb3b7d6f3efa63"
     "014bbf1b1780ace36da1df76c5de595c08dadd5d27f3d925e6f20f0b4860334011b156d02f163358046a7649a064b247"
     "beb132b7d121ab4c6b93f25ba0df1acf334313f557b3a9d70e8346da2fcd15c4"},
};

static const struct {
    int level;
    const char *oid, *hash, *k, *signature;
} signatures[] = {
    {LEVEL_128, "06092a7000020022651f51", "abef9725d4c5a83597a367d14494cc2542f20f659ddfecc961a3ec550cba8c75",
     "4c0e74b2cd5811ad21f23de7e0fa742c3ed6ec483c461ce15c33a77aa308b7d2",
     "e36b7f0377ae4c524027c387fadf1b20ce72f1530b71f2b5fd3a8c584fe2e1aed20082e30c8af65011f4fb54649dfd3d"},
    /* Computed with bee2 2.2.4. */
    {LEVEL_192, "06092a7000020022654d0c",
     "0f23e8a5c174bfae3149b05a8070135f5902186e66a9042120809cc3a59edff8ccf780b1f1c95b1e7bd6f7fc6f48350b",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31",
     "e880ce64d8814c4ffbb5f6b38930e12506e3a73517b59752e8af89d2a0fb62accd0efdf5b3f7204b45e7d8aac8ac4987"
     "6509e0ac2ae8ce718973f388c78f7a3345290e5ef0f10687"},
    {LEVEL_256, "06092a7000020022654d0d",
     "4dae8ac3811b06acd6b27db282c057dcd9ac06f4cad30f1134481b81d0ebeeb79059bce5dfa519b7c2f03f0be66d97ba"
     "adcf728160bade840c371bae6221174c",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31"
     "3e98b56e27d3bccf591e181f4c5ab793",
     "6b831fd7f827acf977ab7331d6dd49ac2dda3aedad9e4bf423ba247e20e69535178f47bd2102f0268846916b89e5b176"
     "74a0d6d79832d58e92d68376fd90d234581daa784ed387cb6641c4c09aa5c5799430749027fef70230c674e04ce4658a"},
};

static const struct {
    int level;
    const char *header, *k, *key, *token;
} tokens[] = {
    {LEVEL_128, "5be3d61217b96181fe6786ad716b890b",
     "0f51d91347617c20bd4ab07aef4f26a1ad1362a8f9a3d42fbe1b8e6f1c88aad5",
     "b194bac80a08f53b366d008e584a5de48504",
     "9b4ea669dabdf100a7d4b6e6eb76ee5251912531f426750aac8a9dbb51c54d8deb9289b50a46952d0531861e45a8814b"
     "008fdc65de9ff1fa2a1f16b6a280e957a814"},
    {LEVEL_128, "e12bdc1ae28257ec703fccf095ee8df1", NULL,
     "b194bac80a08f53b366d008e584a5de48504fa9d1bb6c7ac252e72c202fdce0d",
     "4856093a0f6c13015fc8e15f1b23a76202d2f4ba6e5ec52b78658477f6486de687afaeea0ef7bc1326a7dce7a10ba10e"
     "3f91c0126044b22267bf30bd6f1da29e0647cf39c1d59a56bb0194e0f4f8a2bb"},
    /* Computed with bee2 2.2.4. */
    {LEVEL_128, "00000000000000000000000000000000",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4f",
     "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "9a95e2aca97273f7a87488e224ea6891e3bd53492916fd00f1e4cff58d7ec91f55a0ab5243b469d3ef041ffc56907008"
     "7ba00fee173271d3a82e64f9329d420bb00d2325a22dde83f69b356032cb32de"},
    {LEVEL_192, "00000000000000000000000000000000",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31",
     "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "bf11bcb765798e499bc262d45b9b0f055ad47d91dc92e5e8629b03df2951850a7ba2cb2ccbb89791aa9cdf39119261a3"
     "8ca0503a7d59d4ae36d95edb4d3edd65abbd5e3355fffbcdf89863469ee7109cf548d8e6bf1f9fc0cd5c314f71a4f696"},
    {LEVEL_256, "00000000000000000000000000000000",
     "e12bdc1ae28257ec703fccf095ee8df1c1ab76389fe678caf7c6f860d5bb9c4ff33c657b637c306add4ea7799eb23d31"
     "3e98b56e27d3bccf591e181f4c5ab793",
     "e9dee72c8f0c0fa62ddb49f46f73964706075316ed247a3739cba38303a98bf6",
     "8aadb3042f859477cbaf6a726bb3968d93423849f3c3c6ab52008491dc77df733a2711b3f28175cb5c152fe7199c0048"
     "a4ee1030c226f15c32900d7bcff53b26fa1d50d591bb99fc61cbddcba38a9c433342e85abba25736caa79515c1b42de5"
     "ede4723a6d413b76c8712c67b5fa9fab"},
};

/* ECParameters, as bee2evp 1.2.4 writes them. */
static const char *const spelled_curves[] = {
    "3081cd020101302f060a2a7000020022652d0401022100ffffffffffffffffffffffffffffffffffffffffffffffffff"
    "ffffffffffff43304f042040ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff0420f1039c"
    "d66b7d2eb253928b976950f54cbefbd8e4ab3ac1d2eda8f315156cce770309005e380100000000000420936a510418cf"
    "291e52f608c4663991785d83d651a3c9e45c9fd616fb3cfcf76b022100ffffffffffffffffffffffffffffffffd95c8e"
    "d60dfb4dfc7e5abf99263d6607020101",
    "3082011d020101303f060a2a7000020022652d0401023100ffffffffffffffffffffffffffffffffffffffffffffffff"
    "fffffffffffffffffffffffffffffffffffffffffffffec3306f0430c0feffffffffffffffffffffffffffffffffffff"
    "ffffffffffffffffffffffffffffffffffffffffffffffffffffffff043064bf736823fca7bc7cbdcef3f0e2bd143a2e"
    "71e9f96a21a696b1fb0fbb482771d2345d65ab5a073320ef9c95e1df753c03090023af000000000000043051c433f731"
    "cb5eeaf9422a6b273e408455d3b1669ee74905a0ff86dc119a723a89bf2d437e1130639e9e2ea82482435d023100ffff"
    "fffffffffffffffffffffffffffffffffffffffffffe6cccc40373af7bbb8046dae7a6a4ff0a3db7dc3ff30ca7b70201"
    "01",
    "3082016e020101304f060a2a7000020022652d0401024100ffffffffffffffffffffffffffffffffffffffffffffffff"
    "fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffdc730818f0440c4fdff"
    "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
    "ffffffffffffffffffffffffff0440909c13d6986934097aa2493a272286ea43a2ac878c003329955e24c4b5dc112788"
    "b0addae313ce1751255dddeea9c65b8958fd606a5d8cd8438c3b934459b46c030900ae170200000000000440bdedefce"
    "6fae92b7040d4cc9b983aa676122e8ee957377ffd26ffa0ee2dd7369dacacc001bf8edd2e2bc61b3b341abb0ab8fd1a0"
    "f7e682b1817603e47aff26a8024100ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffb2"
    "c0092c0198004ef26bebb02e2113f4361bcae59556df32dcffad490d068ef1020101",
};

static EVP_PKEY *known_key(int level, bool private)
{
    g_autoptr(GByteArray) octets = from_hex(private ? keys[level].private_key : keys[level].public_key);

    return import_key(BIGN_KEY, keys[level].group, private ? "priv" : "pub", octets);
}

static EcElement scalar(const EcCurve *curve, const char *hex)
{
    g_autoptr(GByteArray) bytes = from_hex(hex);
    EcElement element;

    g_assert_true(ec_field_decode(&curve->q, &element, bytes->data));
    return element;
}

static bool hash_verifies(EVP_PKEY *key, const char *name, const GByteArray *hash,
                          const GByteArray *signature)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    OSSL_PARAM params[] = {OSSL_PARAM_construct_utf8_string("digest", (char *)name, 0), OSSL_PARAM_END};

    return EVP_PKEY_verify_init_ex(context, params) == 1
        && EVP_PKEY_verify(context, signature->data, signature->len, hash->data, hash->len) == 1;
}

static GByteArray *transport(EVP_PKEY *key, bool wrap, const GByteArray *in)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    __auto_type operate = wrap ? EVP_PKEY_encrypt : EVP_PKEY_decrypt;
    size_t size = 0;

    if ((wrap ? EVP_PKEY_encrypt_init : EVP_PKEY_decrypt_init)(context) != 1
        || operate(context, NULL, &size, in->data, in->len) != 1)
        return NULL;
    g_autoptr(GByteArray) out = counting(0, size);
    return operate(context, out->data, &size, in->data, in->len) == 1 ? g_steal_pointer(&out) : NULL;
}

static void test_private_keys_give_the_known_points_and_others_are_refused(void)
{
    for (int level = 0; level < LEVELS; level++) {
        g_autoptr(EVP_PKEY) key = known_key(level, true), public = known_key(level, false);
        g_autoptr(GByteArray) point = from_hex(keys[level].public_key), zero = counting(0, point->len / 2);

        g_assert_cmpint(EVP_PKEY_eq(key, public), ==, 1);
        g_assert_cmpint(EVP_PKEY_get_security_bits(key), ==, 128 + 64 * level);
        point->data[0] ^= 1;
        g_assert_null(import_key(BIGN_KEY, keys[level].group, "pub", point));
        assert_error_mentions("not a point");
        memset(zero->data, 0, zero->len);
        g_assert_null(import_key(BIGN_KEY, keys[level].group, "priv", zero));
        assert_error_mentions("out of range");
    }
}

static void test_signing_gives_the_known_answers_and_no_changed_byte_verifies(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(signatures); i++) {
        int level = signatures[i].level;
        const EcCurve *curve = ec_curve_get(bign_groups[level].domain);
        EcElement d = scalar(curve, keys[level].private_key), k = scalar(curve, signatures[i].k);
        g_autoptr(GByteArray) oid = from_hex(signatures[i].oid), hash = from_hex(signatures[i].hash);
        g_autoptr(GByteArray) signature = counting(0, hash->len * 3 / 2);
        g_autoptr(EVP_PKEY) key = known_key(level, false);

        g_assert_true(
            bign_sign(curve, &d, &k, (DerReader){oid->data, oid->len}, hash->data, signature->data));
        assert_hex(signature->data, signature->len, signatures[i].signature);
        g_assert_true(hash_verifies(key, keys[level].digest, hash, signature));
        g_assert_false(hash_verifies(key, BIGN_BASH_256, hash, signature));
        for (size_t at = 0; at < signature->len + hash->len; at++) {
            uint8_t *byte = at < hash->len ? hash->data + at : signature->data + at - hash->len;

            *byte ^= 1 << at % 8;
            g_assert_false(hash_verifies(key, keys[level].digest, hash, signature));
            *byte ^= 1 << at % 8;
        }
        g_assert_false(hash_verifies(key, keys[level].digest, hash,
                                     g_byte_array_set_size(signature, signature->len - 1)));
        assert_error_mentions("do not fit");
    }
}

/* With d = (k - H) / (S0 + 2^l), S1 is zero. So S1 = q is the same value modulo q, but is not reduced. */
static void test_an_unreduced_signature_is_refused(void)
{
    const EcCurve *curve = ec_curve_get(bign_groups[LEVEL_128].domain);
    const EcField *q = &curve->q;
    g_autoptr(GByteArray) der = from_hex(signatures[0].oid), hash = from_hex(signatures[0].hash);
    g_autoptr(GByteArray) signature = from_hex(signatures[0].signature);
    EcElement k = scalar(curve, signatures[0].k), d = scalar(curve, signatures[0].hash), factor;
    DerReader oid = {der->data, der->len};
    uint8_t *s1 = signature->data + 16;
    EcPoint key;

    s1[0] = 1;
    ec_field_reduce(q, &factor, signature->data, 17);
    ec_field_invert(q, &factor, &factor);
    ec_field_sub(q, &d, &k, &d);
    ec_field_mul(q, &d, &d, &factor);
    ec_multiply_base(curve, &key, &d);
    memset(s1, 0, q->bytes);
    g_assert_true(bign_verify(curve, &key, oid, hash->data, signature->data));
    for (size_t i = 0; i < q->limbs; i++)
        bytes_store_le64(s1 + 8 * i, q->modulus.limb[i]);
    g_assert_false(bign_verify(curve, &key, oid, hash->data, signature->data));
}

static void test_any_digest_of_the_right_size_signs_with_a_fresh_nonce(void)
{
    static const char *const digests[] = {"SHA256", "SHA384", "SHA512"};
    g_autoptr(GByteArray) message = counting(0, 10);

    for (int level = 0; level < LEVELS; level++) {
        g_autoptr(EVP_PKEY) key = generate_key(BIGN_KEY, keys[level].group);
        g_autoptr(GByteArray) first = sign_message(key, message), second = sign_message(key, message);
        g_autoptr(GByteArray) hash = counting(0, 32 + 16 * level);
        g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new(), other = EVP_MD_CTX_new();
        size_t size = first->len;

        g_assert_true(verifies(key, message, first));
        g_assert_cmpint(memcmp(first->data, second->data, 16), !=, 0);
        g_assert_true(EVP_DigestSignInit_ex(context, NULL, digests[level], NULL, NULL, key, NULL));
        g_assert_true(EVP_DigestSign(context, first->data, &size, message->data, message->len));
        g_assert_true(
            EVP_Q_digest(NULL, digests[level], NULL, message->data, message->len, hash->data, NULL));
        g_assert_true(hash_verifies(key, digests[level], hash, first));
        g_assert_false(hash_verifies(key, keys[level].digest, hash, first));
        g_assert_false(
            EVP_DigestSignInit_ex(other, NULL, keys[(level + 1) % LEVELS].digest, NULL, NULL, key, NULL));
        assert_error_mentions("does not go with");
    }
}

static void test_tokens_are_the_known_ones_and_evp_opens_those_with_a_zero_header(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(tokens); i++) {
        const EcCurve *curve = ec_curve_get(bign_groups[tokens[i].level].domain);
        EcElement d = scalar(curve, keys[tokens[i].level].private_key);
        g_autoptr(GByteArray) header = from_hex(tokens[i].header), token = from_hex(tokens[i].token);
        g_autoptr(GByteArray) key = counting(0, strlen(tokens[i].key) / 2), made = counting(0, token->len);
        g_autoptr(EVP_PKEY) own = known_key(tokens[i].level, true);
        g_autoptr(GByteArray) opened = transport(own, false, token);
        EcPoint point;

        g_assert_true(bign_token_open(curve, &d, belt_load(header->data), key->data, token->data, key->len));
        assert_hex(key->data, key->len, tokens[i].key);
        g_assert_cmpint(opened != NULL, ==, belt_load(header->data) == 0);
        if (opened)
            assert_hex(opened->data, opened->len, tokens[i].key);
        if (!tokens[i].k)
            continue;
        EcElement k = scalar(curve, tokens[i].k);
        ec_multiply_base(curve, &point, &d);
        g_assert_true(
            bign_token_make(curve, &point, &k, belt_load(header->data), made->data, key->data, key->len));
        assert_hex(made->data, made->len, tokens[i].token);
    }
    ERR_clear_error();
}

static void assert_token_refused(EVP_PKEY *key, const GByteArray *token)
{
    g_assert_null(transport(key, false, token));
    assert_error_mentions("damaged, or for another recipient");
}

/* For half of all changes to x, the curve has no point with that x. */
static void test_all_bad_tokens_fail_alike(void)
{
    for (int level = 0; level < LEVELS; level++) {
        g_autoptr(EVP_PKEY) own = known_key(level, true), public = known_key(level, false);
        g_autoptr(EVP_PKEY) stranger = generate_key(BIGN_KEY, keys[level].group);
        g_autoptr(GByteArray) key = counting(1, 32), token = transport(public, true, key);
        g_autoptr(GByteArray) opened = transport(own, false, token), huge = counting(0, 100000);

        g_assert_cmpmem(opened->data, opened->len, key->data, key->len);
        assert_token_refused(stranger, token);
        assert_token_refused(own, huge);
        for (size_t at = 0; at < token->len; at++) {
            token->data[at] ^= 1 << at % 8;
            assert_token_refused(own, token);
            token->data[at] ^= 1 << at % 8;
        }
        while (token->len > 0)
            assert_token_refused(own, g_byte_array_set_size(token, token->len - 1));
        g_assert_null(transport(public, false, huge));
        assert_error_mentions("needs a private key");
        g_assert_null(transport(public, true, g_byte_array_set_size(key, 15)));
        assert_error_mentions("16 to 256 bytes");
    }
}

static void test_a_spelled_curve_must_be_a_standard_one(void)
{
    for (int level = 0; level < LEVELS; level++) {
        g_autoptr(GByteArray) der = from_hex(spelled_curves[level]);
        DerReader in = {der->data, der->len};
        size_t accepted = 0;

        g_assert_true(bign_read_parameters(&bign_key, in) == &bign_groups[level]);
        for (size_t at = 0; at < der->len; at++) {
            der->data[at] ^= 2;
            accepted += bign_read_parameters(&bign_key, in) != NULL;
            der->data[at] ^= 2;
            g_assert_null(bign_read_parameters(&bign_key, (DerReader){der->data, at}));
        }
        g_assert_cmpuint(accepted, ==, 9); /* the content of the seed's BIT STRING */
        ERR_clear_error();
    }
}

static X509_CRL *crl_with(X509 *cert, X509 *ca, EVP_PKEY *ca_key)
{
    X509_CRL *crl = X509_CRL_new();
    X509_REVOKED *entry = X509_REVOKED_new();

    g_assert_true(X509_CRL_set_issuer_name(crl, X509_get_subject_name(ca)));
    g_assert_true(X509_CRL_set1_lastUpdate(crl, X509_get0_notBefore(ca)));
    g_assert_true(X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(cert)));
    g_assert_true(X509_REVOKED_set_revocationDate(entry, X509_getm_notBefore(ca)));
    g_assert_true(X509_CRL_add0_revoked(crl, entry));
    g_assert_cmpint(X509_CRL_sign(crl, ca_key, NULL), >, 0);
    return crl;
}

/* Takes ownership of the CRL. */
static int validate(X509 *cert, X509 *ca, X509_CRL *crl)
{
    X509_STORE *store = X509_STORE_new();
    X509_STORE_CTX *context = X509_STORE_CTX_new();

    g_assert_true(X509_STORE_add_cert(store, ca) && X509_STORE_add_crl(store, crl));
    g_assert_true(X509_STORE_CTX_init(context, store, cert, NULL));
    X509_STORE_CTX_set_flags(context, X509_V_FLAG_CRL_CHECK);
    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context), 2);
    int result = X509_verify_cert(context) == 1 ? X509_V_OK : X509_STORE_CTX_get_error(context);
    X509_STORE_CTX_free(context);
    X509_STORE_free(store);
    X509_CRL_free(crl);
    return result;
}

static void test_x509_checks_chains_crls_and_requests_at_each_level(void)
{
    for (int level = 0; level < LEVELS; level++) {
        g_autoptr(EVP_PKEY) ca_key = known_key(level, true), key = generate_key(BIGN_KEY, keys[level].group);
        g_autoptr(X509) ca = issue("CA", ca_key, NULL, NULL), cert = issue("alice", key, ca, ca_key);
        g_autoptr(X509) forged = issue("bob", key, ca, key);
        g_autoptr(X509_REQ) request = X509_to_X509_REQ(cert, NULL, NULL);

        g_assert_cmpint(X509_get0_tbs_sigalg(cert)->parameter->type, ==, V_ASN1_NULL);
        g_assert_cmpint(validate(cert, ca, crl_with(forged, ca, ca_key)), ==, X509_V_OK);
        g_assert_cmpint(validate(cert, ca, crl_with(cert, ca, ca_key)), ==, X509_V_ERR_CERT_REVOKED);
        g_assert_cmpint(validate(cert, ca, crl_with(forged, ca, key)), ==, X509_V_ERR_CRL_SIGNATURE_FAILURE);
        g_assert_cmpint(validate(forged, ca, crl_with(cert, ca, ca_key)), ==,
                        X509_V_ERR_CERT_SIGNATURE_FAILURE);
        g_assert_cmpint(X509_REQ_sign(request, key, NULL), >, 0);
        g_assert_cmpint(X509_REQ_verify(request, key), ==, 1);
        g_assert_cmpint(X509_REQ_verify(request, ca_key), ==, 0);
        g_assert_cmpint(X509_REQ_sign(request, key, EVP_sha256()), <=, 0);
        ERR_clear_error();
    }
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(private_keys_give_the_known_points_and_others_are_refused);
    ADD_TEST(signing_gives_the_known_answers_and_no_changed_byte_verifies);
    ADD_TEST(an_unreduced_signature_is_refused);
    ADD_TEST(any_digest_of_the_right_size_signs_with_a_fresh_nonce);
    ADD_TEST(tokens_are_the_known_ones_and_evp_opens_those_with_a_zero_header);
    ADD_TEST(all_bad_tokens_fail_alike);
    ADD_TEST(a_spelled_curve_must_be_a_standard_one);
    ADD_TEST(x509_checks_chains_crls_and_requests_at_each_level);
    return g_test_run();
}
