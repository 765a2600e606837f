#include "bench/programs/driver.h"

#include <nettle/ecc-curve.h>
#include <nettle/gostdsa.h>
#include <nettle/knuth-lfib.h>
#include <nettle/nettle-meta.h>
#include <stdlib.h>

static const struct nettle_hash *digest;
static void *hashing;
static struct knuth_lfib_ctx noise;
static struct ecc_point public_key;
static struct ecc_scalar private_key;
static struct dsa_signature signature;
static size_t hash_size;

static bool start_hash(const BenchWork *work)
{
    digest = nettle_lookup_hash(work->algorithm);
    hashing = digest ? malloc(digest->context_size) : NULL;
    if (hashing)
        digest->init(hashing);
    return hashing;
}

static size_t hash(void)
{
    digest->update(hashing, BENCH_SIZE, bench_in);
    return BENCH_SIZE;
}

static void draw(void *state, size_t size, uint8_t *out)
{
    knuth_lfib_random(state, size, out);
}

static size_t sign(void)
{
    gostdsa_sign(&private_key, &noise, draw, hash_size, bench_in, &signature);
    return 1;
}

static size_t verify(void)
{
    return gostdsa_verify(&public_key, hash_size, bench_in, &signature) == 1;
}

static bool start_signature(const BenchWork *work)
{
    const struct ecc_curve *curve = work->number == 32 ? nettle_get_gost_gc256b() : nettle_get_gost_gc512a();

    hash_size = (size_t)work->number;
    knuth_lfib_init(&noise, 1);
    ecc_point_init(&public_key, curve);
    ecc_scalar_init(&private_key, curve);
    dsa_signature_init(&signature);
    gostdsa_generate_keypair(&public_key, &private_key, &noise, draw);
    return sign();
}

const BenchWork bench_works[] = {
    {"streebog", start_hash, hash, "streebog256"},
    {"gost34311", start_hash, hash, "gosthash94cp"},
    {"sm3", start_hash, hash, "sm3"},
    {"gost256-sign", start_signature, sign, .number = 32},
    {"gost256-verify", start_signature, verify, .number = 32},
    {"gost512-sign", start_signature, sign, .number = 64},
    {"gost512-verify", start_signature, verify, .number = 64},
    {0},
};
