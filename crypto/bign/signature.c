#include "crypto/bign/signature.h"

#include "crypto/bign/belt_hash.h"
#include "crypto/ct.h"

#include <openssl/crypto.h>

/* S0. R is public, as every verifier computes it. The inner hash is belt-hash at all levels. */
static bool challenge(const EcCurve *curve, uint8_t *s0, DerReader oid, const EcPoint *r, const uint8_t *hash)
{
    uint8_t coordinates[2 * EC_MAX_BYTES], digest[BELT_HASH_SIZE];
    size_t size = curve->p.bytes;
    BeltHash state;

    if (!ec_point_encode(curve, coordinates, r))
        return false;
    ct_declassify(coordinates, size);
    belt_hash_start(&state);
    belt_hash_update(&state, oid.data, oid.size);
    belt_hash_update(&state, coordinates, size);
    belt_hash_update(&state, hash, size);
    belt_hash_finish(&state, digest);
    memcpy(s0, digest, size / 2);
    return true;
}

/* S0 + 2^l */
static EcElement key_factor(const EcField *q, const uint8_t *s0)
{
    uint8_t number[EC_MAX_BYTES] = {0};
    EcElement factor;

    memcpy(number, s0, q->bytes / 2);
    number[q->bytes / 2] = 1;
    ec_field_reduce(q, &factor, number, q->bytes);
    return factor;
}

bool bign_sign(const EcCurve *curve, const EcElement *d, const EcElement *k, DerReader oid,
               const uint8_t *hash, uint8_t *signature)
{
    const EcField *q = &curve->q;
    EcPoint r;

    ec_multiply_base(curve, &r, k);
    bool finite = challenge(curve, signature, oid, &r, hash);
    OPENSSL_cleanse(&r, sizeof r);
    if (!finite)
        return false;

    EcElement s1 = key_factor(q, signature), h;
    ec_field_reduce(q, &h, hash, q->bytes);
    ec_field_mul(q, &s1, &s1, d);
    ec_field_sub(q, &s1, k, &s1);
    ec_field_sub(q, &s1, &s1, &h);
    ct_declassify(&s1, sizeof s1);
    ec_field_encode(q, signature + q->bytes / 2, &s1);
    return true;
}

bool bign_verify(const EcCurve *curve, const EcPoint *key, DerReader oid, const uint8_t *hash,
                 const uint8_t *signature)
{
    const EcField *q = &curve->q;
    EcElement u, v = key_factor(q, signature), h;
    uint8_t s0[EC_MAX_BYTES / 2];
    EcPoint r;

    if (!ec_field_decode(q, &u, signature + q->bytes / 2))
        return false;
    ec_field_reduce(q, &h, hash, q->bytes);
    ec_field_add(q, &u, &u, &h);
    ec_multiply_public(curve, &r, &u, &v, key);
    return challenge(curve, s0, oid, &r, hash) && memcmp(s0, signature, q->bytes / 2) == 0;
}
