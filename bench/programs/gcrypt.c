/* libgcrypt. With SEALGATE_CPU=portable it is kept off the processor's extensions, as we are. */
#include "bench/programs/driver.h"

#include <gcrypt.h>
#include <stdlib.h>
#include <string.h>

static gcry_md_hd_t hashing;
static gcry_cipher_hd_t ciphering;

static bool load(void)
{
    const char *level = getenv("SEALGATE_CPU");

    if (level && strcmp(level, "portable") == 0 && gcry_control(GCRYCTL_DISABLE_HWF, "all", NULL) != 0)
        return false;
    return gcry_check_version(NULL);
}

static bool start_hash(const BenchWork *work)
{
    return load() && gcry_md_open(&hashing, work->number, 0) == 0;
}

static size_t hash(void)
{
    gcry_md_write(hashing, bench_in, BENCH_SIZE);
    return BENCH_SIZE;
}

static bool start_cipher(const BenchWork *work)
{
    int cipher = work->number, mode = cipher == GCRY_CIPHER_SM4 ? GCRY_CIPHER_MODE_CBC : GCRY_CIPHER_MODE_CFB;

    return load() && gcry_cipher_open(&ciphering, cipher, mode, 0) == 0
        && gcry_cipher_setkey(ciphering, bench_in, gcry_cipher_get_algo_keylen(cipher)) == 0
        && gcry_cipher_setiv(ciphering, bench_in, gcry_cipher_get_algo_blklen(cipher)) == 0;
}

static size_t encrypt_all(void)
{
    return gcry_cipher_encrypt(ciphering, bench_out, BENCH_SIZE, bench_in, BENCH_SIZE) == 0 ? BENCH_SIZE : 0;
}

static size_t decrypt_all(void)
{
    return gcry_cipher_decrypt(ciphering, bench_out, BENCH_SIZE, bench_in, BENCH_SIZE) == 0 ? BENCH_SIZE : 0;
}

const BenchWork bench_works[] = {
    {"streebog", start_hash, hash, .number = GCRY_MD_STRIBOG256},
    {"gost34311", start_hash, hash, .number = GCRY_MD_GOSTR3411_CP},
    {"sm3", start_hash, hash, .number = GCRY_MD_SM3},
    {"gost28147-cfb-encrypt", start_cipher, encrypt_all, .number = GCRY_CIPHER_GOST28147_MESH},
    {"gost28147-cfb-decrypt", start_cipher, decrypt_all, .number = GCRY_CIPHER_GOST28147_MESH},
    {"sm4-cbc-encrypt", start_cipher, encrypt_all, .number = GCRY_CIPHER_SM4},
    {"sm4-cbc-decrypt", start_cipher, decrypt_all, .number = GCRY_CIPHER_SM4},
    {0},
};
