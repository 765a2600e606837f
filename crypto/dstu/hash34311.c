/* GOST 34.311: GOST R 34.11-94 under DKE no. 1. */
#include "crypto/dstu/dke.h"
#include "crypto/dstu/symmetric.h"
#include "crypto/gost/hash94.h"

static void start(void *state, size_t size)
{
    (void)size;
    gost_hash94_start(state, &dstu_dke_default);
}

static void update(void *state, const uint8_t *data, size_t size)
{
    gost_hash94_update(state, data, size);
}

static void finish(void *state, uint8_t *out)
{
    gost_hash94_finish(state, out);
}

const ProviderDigest dstu_digest_34311 = {
    .name = DSTU_HASH,
    .oid = DSTU_ARC "2.1",
    .size = GOST_HASH94_SIZE,
    .block_size = GOST_HASH94_SIZE,
    .state_size = sizeof(GostHash94),
    .start = start,
    .update = update,
    .finish = finish,
};
