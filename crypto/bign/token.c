#include "crypto/bign/token.h"

#include "crypto/ct.h"

#include <openssl/crypto.h>

static bool size_fits(size_t size)
{
    return size >= BELT_KWP_MIN_SIZE && size <= BIGN_TOKEN_MAX_KEY_SIZE;
}

/* The first bytes of the product's x, unhashed. A point and its negative give the same. */
static bool agree(const EcCurve *curve, BeltKey *kek, const EcElement *scalar, const EcPoint *point)
{
    uint8_t coordinates[2 * EC_MAX_BYTES];
    EcPoint product;

    ec_multiply(curve, &product, scalar, point);
    bool finite = ec_point_encode(curve, coordinates, &product);
    belt_expand_key(kek, coordinates, BELT_KEY_SIZE);
    OPENSSL_cleanse(coordinates, sizeof coordinates);
    OPENSSL_cleanse(&product, sizeof product);
    return finite;
}

bool bign_token_make(const EcCurve *curve, const EcPoint *recipient, const EcElement *k, BeltBlock header,
                     uint8_t *token, const uint8_t *key, size_t size)
{
    uint8_t coordinates[2 * EC_MAX_BYTES];
    BeltKey kek;
    EcPoint r;

    ec_multiply_base(curve, &r, k);
    bool made =
        size_fits(size) && ec_point_encode(curve, coordinates, &r) && agree(curve, &kek, k, recipient);
    if (made) {
        belt_kwp_wrap(&kek, header, token + curve->p.bytes, key, size);
        memcpy(token, coordinates, curve->p.bytes);
        ct_declassify(token, curve->p.bytes + size + BELT_KWP_HEADER_SIZE);
    }
    OPENSSL_cleanse(&kek, sizeof kek);
    OPENSSL_cleanse(&r, sizeof r);
    return made;
}

bool bign_token_open(const EcCurve *curve, const EcElement *d, BeltBlock header, uint8_t *key,
                     const uint8_t *token, size_t size)
{
    BeltKey kek;
    EcPoint r;
    bool opened = size_fits(size) && ec_point_decode_x(curve, &r, token) && agree(curve, &kek, d, &r)
        && belt_kwp_unwrap(&kek, header, key, token + curve->p.bytes, size);

    OPENSSL_cleanse(&kek, sizeof kek);
    return opened;
}
