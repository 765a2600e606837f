#include "bench/programs/driver.h"

#include <botan/ffi.h>

static botan_hash_t hashing;
static botan_block_cipher_t block;
static botan_rng_t noise;
static botan_pk_op_sign_t signing;
static botan_pk_op_verify_t verifying;
static uint8_t signature[256];
static size_t signature_size;

static bool start_hash(const BenchWork *work)
{
    return botan_hash_init(&hashing, work->algorithm, 0) == 0;
}

static size_t hash(void)
{
    return botan_hash_update(hashing, bench_in, BENCH_SIZE) == 0 ? BENCH_SIZE : 0;
}

/* The C interface feeds its modes in small pieces. So the bare cipher stands for those that run in parallel,
 * which flatters them a little. */
static bool start_blocks(const BenchWork *work)
{
    return botan_block_cipher_init(&block, work->algorithm) == 0
        && botan_block_cipher_set_key(block, bench_in, (size_t)work->number) == 0;
}

static size_t run_blocks(void)
{
    size_t count = BENCH_SIZE / (size_t)botan_block_cipher_block_size(block);

    return botan_block_cipher_decrypt_blocks(block, bench_in, bench_out, count) == 0 ? BENCH_SIZE : 0;
}

static size_t sign(void)
{
    signature_size = sizeof signature;
    return botan_pk_op_sign_update(signing, bench_in, 32) == 0
        && botan_pk_op_sign_finish(signing, noise, signature, &signature_size) == 0;
}

static size_t verify(void)
{
    return botan_pk_op_verify_update(verifying, bench_in, 32) == 0
        && botan_pk_op_verify_finish(verifying, signature, signature_size) == 0;
}

static bool start_signature(const BenchWork *work)
{
    botan_privkey_t private_key;
    botan_pubkey_t public_key;

    return botan_rng_init(&noise, "user") == 0
        && botan_privkey_create(&private_key, work->algorithm, work->detail, noise) == 0
        && botan_privkey_export_pubkey(&public_key, private_key) == 0
        && botan_pk_op_sign_create(&signing, private_key, "Raw", 0) == 0
        && botan_pk_op_verify_create(&verifying, public_key, "Raw", 0) == 0 && sign();
}

const BenchWork bench_works[] = {
    {"streebog", start_hash, hash, "Streebog-256"},
    {"gost34311", start_hash, hash, "GOST-34.11"},
    {"sm3", start_hash, hash, "SM3"},
    {"sm4-cbc-decrypt", start_blocks, run_blocks, "SM4", .number = 16},
    {"gost256-sign", start_signature, sign, "GOST-34.10", "gost_256A"},
    {"gost256-verify", start_signature, verify, "GOST-34.10", "gost_256A"},
    {0},
};
