#include "crypto/sm/sm2.h"

#include "crypto/bytes.h"

/* GB/T 32918.5 */
EcDomain sm2_domain = {
    .p = "fffffffeffffffffffffffffffffffffffffffff00000000ffffffffffffffff",
    .a = "fffffffeffffffffffffffffffffffffffffffff00000000fffffffffffffffc",
    .b = "28e9fa9e9d9f5e344d5a9e4bcf6509a7f39789f515ab8f92ddbcbd414d940e93",
    .q = "fffffffeffffffffffffffffffffffff7203df6b21c6052b53bbf40939d54123",
    .x = "32c4ae2c1f1981195f9904466a39c9948fe30bbff2660be1715a4589334c74c7",
    .y = "bc3736a2f4f6779c59bdcee36b692153d0a9877cc62a474002df32e52139f0a0",
    .cofactor = 1,
};

/* Converts between our byte order and that of crypto/ec/. */
static void reverse_pair(uint8_t *out, const uint8_t *in)
{
    bytes_reverse(out, in, SM2_SIZE);
    bytes_reverse(out + SM2_SIZE, in + SM2_SIZE, SM2_SIZE);
}

static void write_number(const EcField *field, uint8_t *out, const EcElement *number)
{
    uint8_t little[SM2_SIZE];

    ec_field_encode(field, little, number);
    bytes_reverse(out, little, SM2_SIZE);
}

static EcElement hash_to_scalar(const EcField *q, const uint8_t *hash)
{
    uint8_t little[SM2_SIZE];
    EcElement e;

    bytes_reverse(little, hash, SM2_SIZE);
    ec_field_reduce(q, &e, little, SM2_SIZE);
    return e;
}

static bool read_point(const EcCurve *curve, EcPoint *point, const uint8_t *in)
{
    uint8_t little[SM2_PAIR_SIZE];

    reverse_pair(little, in);
    return ec_point_decode(curve, point, little);
}

static bool write_point(const EcCurve *curve, uint8_t *out, const EcPoint *point)
{
    uint8_t little[SM2_PAIR_SIZE];
    bool finite = ec_point_encode(curve, little, point);

    reverse_pair(out, little);
    OPENSSL_cleanse(little, sizeof little);
    return finite;
}

static bool read_compressed(const EcCurve *curve, EcPoint *point, const uint8_t *x, bool odd)
{
    uint8_t little[SM2_SIZE];

    bytes_reverse(little, x, SM2_SIZE);
    if (!ec_point_decode_x(curve, point, little))
        return false;
    ec_field_encode(&curve->p, little, &point->y);
    if ((little[0] & 1) != odd)
        ec_field_negate(&curve->p, &point->y, &point->y);
    return true;
}

bool sm2_key_set_public(Sm2Key *key, const uint8_t *in, size_t size)
{
    const EcCurve *curve = ec_curve_get(&sm2_domain);

    if (!curve
        || !(size == 1 + SM2_SIZE ? read_compressed(curve, &key->point, in + 1, in[0] & 1)
                                  : size == 1 + SM2_PAIR_SIZE && read_point(curve, &key->point, in + 1)))
        return false;
    write_number(&curve->p, key->coordinates, &key->point.x);
    write_number(&curve->p, key->coordinates + SM2_SIZE, &key->point.y);
    key->curve = curve;
    return true;
}

bool sm2_key_set_private(Sm2Key *key, const uint8_t *in, size_t size)
{
    const EcField *q = &key->curve->q;

    ec_field_reduce(q, &key->d, in, size);
    ec_field_add(q, &key->inverse, &key->d, &q->one);
    ec_field_invert(q, &key->inverse, &key->inverse);
    key->has_private = !ct_reveal(ec_field_is_zero(q, &key->d) | ec_field_is_zero(q, &key->inverse));
    return key->has_private;
}

static EVP_MD_CTX *new_sm3(void)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();

    if (context && EVP_DigestInit_ex2(context, EVP_sm3(), NULL))
        return context;
    EVP_MD_CTX_free(context);
    return NULL;
}

/* Leaves the context ready for the next hash. */
static bool finish(EVP_MD_CTX *sm3, uint8_t *hash)
{
    return EVP_DigestFinal_ex(sm3, hash, NULL) && EVP_DigestInit_ex2(sm3, NULL, NULL);
}

/* Part 2, 5.5. */
EVP_MD_CTX *sm2_start_hash(const Sm2Key *key, const uint8_t *id, size_t size)
{
    const EcCurve *curve = key->curve;
    const EcElement *domain[] = {&curve->a, &curve->b, &curve->base.x, &curve->base.y};
    uint8_t bits[] = {(uint8_t)(size >> 5), (uint8_t)(size << 3)}, numbers[4][SM2_SIZE], z[SM2_SIZE];
    EVP_MD_CTX *sm3 = size <= UINT16_MAX / 8 ? new_sm3() : NULL;

    for (size_t i = 0; i < 4; i++)
        write_number(&curve->p, numbers[i], domain[i]);
    if (sm3 && EVP_DigestUpdate(sm3, bits, sizeof bits) && EVP_DigestUpdate(sm3, id, size)
        && EVP_DigestUpdate(sm3, numbers, sizeof numbers)
        && EVP_DigestUpdate(sm3, key->coordinates, SM2_PAIR_SIZE) && finish(sm3, z)
        && EVP_DigestUpdate(sm3, z, sizeof z))
        return sm3;
    EVP_MD_CTX_free(sm3);
    return NULL;
}

/* Part 2, 6.1, with s as (k + r) / (1 + d) - r. The standard picks a new nonce when r, k + r or s is zero.
 * The probability is 2^-254, so we simply fail. */
bool sm2_sign(const Sm2Key *key, const EcElement *k, const uint8_t *hash, uint8_t *signature)
{
    const EcField *q = &key->curve->q;
    EcElement e = hash_to_scalar(q, hash), r, s;
    EcPoint point;

    ec_multiply_base(key->curve, &point, k);
    bool finite = ec_point_x_mod_q(key->curve, &r, &point);
    OPENSSL_cleanse(&point, sizeof point);
    ec_field_add(q, &r, &r, &e);
    ec_field_add(q, &s, k, &r);
    uint64_t zero = ec_field_is_zero(q, &r) | ec_field_is_zero(q, &s);
    ec_field_mul(q, &s, &s, &key->inverse);
    ec_field_sub(q, &s, &s, &r);
    write_number(q, signature, &r);
    write_number(q, signature + SM2_SIZE, &s);
    ct_declassify(signature, SM2_PAIR_SIZE);
    return finite && !ct_reveal(zero | ec_field_is_zero(q, &s));
}

/* Part 2, 7.1. */
bool sm2_verify(const Sm2Key *key, const uint8_t *hash, const uint8_t *signature)
{
    const EcField *q = &key->curve->q;
    EcElement e = hash_to_scalar(q, hash), r, s, t;
    uint8_t little[SM2_PAIR_SIZE];
    EcPoint point;

    reverse_pair(little, signature);
    if (!ec_field_decode(q, &r, little) || !ec_field_decode(q, &s, little + SM2_SIZE))
        return false;
    ec_field_add(q, &t, &r, &s);
    if (ec_field_is_zero(q, &r) || ec_field_is_zero(q, &s) || ec_field_is_zero(q, &t))
        return false;
    ec_multiply_public(key->curve, &point, &s, &t, &key->point);
    ec_field_sub(q, &r, &r, &e);
    return ec_point_has_x_mod_q(key->curve, &point, &r);
}

/* Part 4, 5.4.3. A mask of zeros is refused. */
static bool apply_mask(EVP_MD_CTX *sm3, const uint8_t *shared, uint8_t *out, const uint8_t *in, size_t size)
{
    uint8_t mask[SM2_SIZE] = {0}, bits = 0;
    bool ok = true;

    for (size_t i = 0; ok && i < size; i++) {
        uint32_t counter = htobe32((uint32_t)(i / SM2_SIZE) + 1);

        ok = i % SM2_SIZE != 0
            || (EVP_DigestUpdate(sm3, shared, SM2_PAIR_SIZE)
                && EVP_DigestUpdate(sm3, &counter, sizeof counter) && finish(sm3, mask));
        out[i] = in[i] ^ mask[i % SM2_SIZE];
        bits |= mask[i % SM2_SIZE];
    }
    OPENSSL_cleanse(mask, sizeof mask);
    return ok && !ct_reveal(ct_mask_if_zero(bits));
}

/* What both directions share. `message` is whichever of `in` and `out` is the plain one. */
static bool transform(const EcCurve *curve, const EcElement *scalar, const EcPoint *point, uint8_t *out,
                      const uint8_t *in, size_t size, const uint8_t *message, uint8_t *c3)
{
    EVP_MD_CTX *sm3 = new_sm3();
    uint8_t shared[SM2_PAIR_SIZE];
    EcPoint product;

    ec_multiply(curve, &product, scalar, point);
    bool ok = sm3 && write_point(curve, shared, &product) && apply_mask(sm3, shared, out, in, size)
        && EVP_DigestUpdate(sm3, shared, SM2_SIZE) && EVP_DigestUpdate(sm3, message, size)
        && EVP_DigestUpdate(sm3, shared + SM2_SIZE, SM2_SIZE) && finish(sm3, c3);
    OPENSSL_cleanse(shared, sizeof shared);
    OPENSSL_cleanse(&product, sizeof product);
    EVP_MD_CTX_free(sm3);
    return ok;
}

/* Part 4, 6.1. */
bool sm2_encrypt(const Sm2Key *key, const EcElement *k, Sm2Header *header, uint8_t *c2,
                 const uint8_t *message, size_t size)
{
    EcPoint point;

    ec_multiply_base(key->curve, &point, k);
    bool ok = write_point(key->curve, header->c1, &point)
        && transform(key->curve, k, &key->point, c2, message, size, message, header->c3);
    OPENSSL_cleanse(&point, sizeof point);
    if (!ok) {
        OPENSSL_cleanse(c2, size);
        return false;
    }
    ct_declassify(header, sizeof *header);
    ct_declassify(c2, size);
    return true;
}

/* Part 4, 7.1. */
bool sm2_decrypt(const Sm2Key *key, const Sm2Header *header, uint8_t *message, const uint8_t *c2, size_t size)
{
    uint8_t c3[SM2_SIZE];
    EcPoint point;
    bool ok = read_point(key->curve, &point, header->c1)
        && transform(key->curve, &key->d, &point, message, c2, size, message, c3)
        && ct_reveal(ct_mask_if_zero((unsigned)CRYPTO_memcmp(c3, header->c3, sizeof c3)));

    if (!ok)
        OPENSSL_cleanse(message, size);
    OPENSSL_cleanse(c3, sizeof c3);
    return ok;
}
