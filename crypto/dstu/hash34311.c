/* GOST 34.311: GOST R 34.11-94 under a DKE, no. 1 unless set. */
#include "crypto/dstu/dke.h"
#include "crypto/dstu/symmetric.h"
#include "crypto/gost/hash94.h"

static void start(void *state, size_t size)
{
    (void)size;
    gost_hash94_start_public(state, &dstu_dke_default);
}

static void start_secret(void *state, size_t size)
{
    (void)size;
    gost_hash94_start(state, &dstu_dke_default);
}

static bool configure(void *state, const OSSL_PARAM *params)
{
    const OSSL_PARAM *dke = OSSL_PARAM_locate_const(params, DSTU_PARAM_DKE);
    GostSbox sbox;

    if (!dke)
        return true;
    if (dke->data_type != OSSL_PARAM_OCTET_STRING || dke->data_size != DSTU_DKE_SIZE)
        return PROVIDER_FAIL(FAILED_TO_SET_PARAMETER, "a DKE must be %d octets", DSTU_DKE_SIZE);
    dstu_dke_read(&sbox, dke->data);
    gost_hash94_start_public(state, &sbox);
    return true;
}

static void update(void *state, const uint8_t *data, size_t size)
{
    gost_hash94_update(state, data, size);
}

static void finish(void *state, uint8_t *out)
{
    gost_hash94_finish(state, out);
}

#define HASH(starter)                                                                                        \
    .size = GOST_HASH94_SIZE, .block_size = GOST_HASH94_SIZE, .state_size = sizeof(GostHash94),              \
    .start = (starter), .update = update, .finish = finish

const ProviderDigest dstu_digest_34311 = {
    .name = DSTU_HASH, .oid = DSTU_HASH_OID, HASH(start), .configure = configure};
const ProviderDigest dstu_digest_34311_secret = {.name = DSTU_HASH_SECRET, HASH(start_secret)};
