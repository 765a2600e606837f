/* Fuzzes what the gate reads: a stamp's claims, the ORCPT parameter, and the message for its digests. The
 * cipher is replaced by one that changes nothing and accepts every tag, so the input is the claims
 * themselves. */
#include "milter/pass/stamp.h"
#include "base/openssl.h"
#include "milter/pass/origins.h"
#include "milter/pass/stamp_key.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

enum {
    SEAL_SIZE = 28, /* the nonce and the tag */
    INPUT_MAX = 32768
};

FUZZ_WRAP(milter_stamp_key);
FUZZ_WRAP(EVP_CipherUpdate);
FUZZ_WRAP(EVP_CipherFinal_ex);

bool wrap_milter_stamp_key(G_GNUC_UNUSED const char *state, Secret *key, G_GNUC_UNUSED GError **error)
{
    *key = (Secret){.size = 32};
    return true;
}

int wrap_EVP_CipherUpdate(G_GNUC_UNUSED EVP_CIPHER_CTX *cipher, G_GNUC_UNUSED unsigned char *out,
                          int *written, G_GNUC_UNUSED const unsigned char *in, int size)
{
    *written = size;
    return 1;
}

int wrap_EVP_CipherFinal_ex(EVP_CIPHER_CTX *cipher, unsigned char *out, int *written)
{
    return !EVP_CIPHER_CTX_is_encrypting(cipher) || real_EVP_CipherFinal_ex(cipher, out, written);
}

void fuzz_setup(void)
{
    smime_init();
}

static SmimeEntity *message_with_claims(const uint8_t *data, size_t size)
{
    SmimeEntity *message = smime_entity_new();
    g_autofree uint8_t *sealed = g_malloc0(SEAL_SIZE + size);

    memcpy(sealed + SEAL_SIZE, data, size);

    g_autofree char *value = g_base64_encode(sealed, SEAL_SIZE + size);
    smime_entity_add(message, MILTER_STAMP_FIELD, value);
    return message;
}

static void find_origin(const MilterStamp *stamp, const uint8_t *data, size_t size)
{
    g_autoptr(MilterMessage) message = milter_message_new("alice@a.example", NULL);
    g_autofree char *parameter = g_strdup_printf("ORCPT=%.*s", (int)size, (const char *)data);

    milter_message_add_recipient(message, "bob@b.example", (char *[]){parameter, NULL});
    g_assert_true(milter_origins_assign(stamp->origins, true, message, NULL));
}

/* Whatever was read can be written, and is then read in the same way. */
static void stamp_again(const Config *config, MilterStamp *stamp, const uint8_t *data, size_t size)
{
    g_autoptr(SmimeEntity) message = smime_entity_new();
    g_autoptr(Blob) body = blob_new_copy(data, size);
    g_autoptr(MilterStamp) again = NULL;
    g_autoptr(GError) error = NULL;

    smime_entity_set_body(message, body);
    if (!fuzz_outcome(milter_stamp_add(stamp, config, message, &error), &error))
        return;
    g_assert_true(milter_stamp_read(message, config, &again, NULL) && again);
    g_assert_true(again->time == stamp->time && again->flags == stamp->flags);
    g_assert_cmpstr(again->login, ==, stamp->login);
    g_assert_true(milter_digests_agree(&again->digests, &stamp->digests, MILTER_PART_CONTENT));
}

void fuzz_one(const uint8_t *data, size_t size)
{
    static const Config config = {.hostname = (char *)"mx.a.example"};

    size = MIN(size, INPUT_MAX);

    g_autoptr(SmimeEntity) message = message_with_claims(data, size);
    g_autoptr(MilterStamp) read = NULL;
    g_autoptr(MilterStamp) empty = milter_stamp_new(0);

    g_assert_true(milter_stamp_read(message, &config, &read, NULL));
    find_origin(read ? read : empty, data, size);
    stamp_again(&config, read ? read : empty, data, size);
    fuzz_has_passed = read != NULL;
}
