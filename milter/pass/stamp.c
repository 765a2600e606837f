#include "milter/pass/stamp.h"

#include "base/openssl.h"
#include "milter/pass/origins.h"
#include "milter/pass/stamp_key.h"

#include <openssl/rand.h>
#include <string.h>

/* It is authenticated with the claims. Change its number when their type changes. */
#define FORMAT_LABEL "sealgate stamp 1"
#define CLAIMS_TYPE "(xuuuuayayayayayatay" MILTER_ORIGINS_TYPE ")"

enum {
    NONCE_SIZE = 12,
    TAG_SIZE = 16,
    LINE_SIZE = 76,
    FIELD_MAX = 56000, /* Postfix cuts a field at about 60,000 bytes */
    DONE_MAX = 256,    /* their hashes must fit into Sendmail's small header */
    DAY = 24 * 60 * 60,
    LIFETIME = 7 * DAY,   /* MTAs keep mail for five days */
    AFTER_HOLD = 2 * DAY, /* a held message may be tried again late */
};

MilterStamp *milter_stamp_new(int64_t time)
{
    MilterStamp *stamp = g_new(MilterStamp, 1);

    *stamp =
        (MilterStamp){time, .matches = g_strdup(""), .done = g_array_new(false, false, sizeof(uint64_t))};
    milter_stamp_set_origins(stamp, milter_origins_of_paths(NULL));
    return stamp;
}

void milter_stamp_free(MilterStamp *stamp)
{
    g_free(stamp->login);
    g_free(stamp->submitter);
    g_free(stamp->content_filter);
    g_free(stamp->matches);
    g_free(stamp->signature);
    g_array_unref(stamp->done);
    g_variant_unref(stamp->origins);
    g_free(stamp);
}

void milter_stamp_set_origins(MilterStamp *stamp, GVariant *origins)
{
    g_autoptr(GVariant) old = stamp->origins;

    stamp->origins = g_variant_ref_sink(origins);
}

void milter_stamp_set_matches(MilterStamp *stamp, char *matches)
{
    g_free(stamp->matches);
    stamp->matches = matches;
}

static uint64_t hash_of(const char *address)
{
    g_autofree char *hex = g_compute_checksum_for_string(G_CHECKSUM_SHA256, address, -1);

    hex[2 * sizeof(uint64_t)] = '\0';
    return g_ascii_strtoull(hex, NULL, 16);
}

bool milter_stamp_is_full(const MilterStamp *stamp)
{
    return stamp->done->len >= DONE_MAX;
}

void milter_stamp_set_done(MilterStamp *stamp, const char *address)
{
    if (!milter_stamp_is_full(stamp))
        g_array_append_vals(stamp->done, &(uint64_t){hash_of(address)}, 1);
}

bool milter_stamp_is_done(const MilterStamp *stamp, const char *address)
{
    uint64_t hash = hash_of(address);

    for (unsigned i = 0; i < stamp->done->len; i++)
        if (g_array_index(stamp->done, uint64_t, i) == hash)
            return true;
    return false;
}

bool milter_stamp_has_expired(const MilterStamp *stamp, const Config *config, int64_t now)
{
    int64_t lifetime = LIFETIME;

    for (unsigned i = 0; i < config->rules->len; i++)
        lifetime = MAX(lifetime,
                       ((const ConfigRule *)config->rules->pdata[i])->without_certificate.hold + AFTER_HOLD);
    /* A stamp from the future was made while the clock was wrong, and would otherwise be valid for too long.
     */
    return now > stamp->time + lifetime || stamp->time > now + DAY;
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

static char *unless_empty(const char *text)
{
    return *text ? g_strdup(text) : NULL;
}

static GVariant *claims_of(const MilterStamp *stamp)
{
    return g_variant_ref_sink(g_variant_new(
        "(xuuuu^ay^ay^ay^ay^ay@at@ay@" MILTER_ORIGINS_TYPE ")", stamp->time, stamp->flags, stamp->rounds,
        stamp->verdict, stamp->dkim_signatures, stamp->matches, or_empty(stamp->login),
        or_empty(stamp->submitter), or_empty(stamp->content_filter), or_empty(stamp->signature),
        g_variant_new_fixed_array(G_VARIANT_TYPE_UINT64, stamp->done->data, stamp->done->len,
                                  sizeof(uint64_t)),
        g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, &stamp->digests, sizeof stamp->digests, 1),
        stamp->origins));
}

static MilterStamp *stamp_of(GBytes *bytes)
{
    g_autoptr(GVariant) claims =
        g_variant_ref_sink(g_variant_new_from_bytes(G_VARIANT_TYPE(CLAIMS_TYPE), bytes, false));
    g_autoptr(GVariant) done = NULL;
    g_autoptr(GVariant) digests = NULL;
    g_autoptr(GVariant) origins = NULL;
    g_autoptr(MilterStamp) stamp = milter_stamp_new(0);
    const char *matches, *login, *submitter, *filter, *signature;
    size_t count;

    g_variant_get(claims, "(xuuuu^&ay^&ay^&ay^&ay^&ay@at@ay@" MILTER_ORIGINS_TYPE ")", &stamp->time,
                  &stamp->flags, &stamp->rounds, &stamp->verdict, &stamp->dkim_signatures, &matches, &login,
                  &submitter, &filter, &signature, &done, &digests, &origins);
    if (g_variant_get_size(digests) != sizeof stamp->digests || stamp->verdict >= MILTER_VERDICTS)
        return NULL;
    g_variant_store(digests, &stamp->digests);
    milter_stamp_set_matches(stamp, g_strdup(matches));
    stamp->login = unless_empty(login);
    stamp->submitter = unless_empty(submitter);
    stamp->content_filter = unless_empty(filter);
    stamp->signature = unless_empty(signature);
    milter_stamp_set_origins(stamp, origins);

    const void *hashes = g_variant_get_fixed_array(done, &count, sizeof(uint64_t));
    g_array_append_vals(stamp->done, hashes, count);
    return g_steal_pointer(&stamp);
}

/* Encrypts or decrypts `size` bytes in place. `sealed` is the nonce, the tag, and those bytes. */
static bool run_cipher(const Secret *key, bool encrypt, uint8_t *sealed, size_t size)
{
    g_autoptr(EVP_CIPHER_CTX) cipher = EVP_CIPHER_CTX_new();
    uint8_t *tag = sealed + NONCE_SIZE, *text = tag + TAG_SIZE;
    int written;

    return cipher && EVP_CipherInit_ex(cipher, EVP_aes_256_gcm(), NULL, key->data, sealed, encrypt)
        && EVP_CipherUpdate(cipher, NULL, &written, (const uint8_t *)FORMAT_LABEL, strlen(FORMAT_LABEL))
        && EVP_CipherUpdate(cipher, text, &written, text, (int)size)
        && (encrypt || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_SET_TAG, TAG_SIZE, tag) > 0)
        && EVP_CipherFinal_ex(cipher, text + size, &written)
        && (!encrypt || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_GET_TAG, TAG_SIZE, tag) > 0);
}

static char *folded_base64(const uint8_t *data, size_t size)
{
    g_autofree char *text = g_base64_encode(data, size);
    GString *value = g_string_new(NULL);

    for (size_t at = 0, length = strlen(text); at < length; at += LINE_SIZE)
        g_string_append_printf(value, "%s %.*s", at ? "\n" : "", LINE_SIZE, text + at);
    return g_string_free(value, false);
}

bool milter_stamp_add(MilterStamp *stamp, const Config *config, SmimeEntity *message, GError **error)
{
    g_auto(Secret) key = {0};

    if (!milter_stamp_key(config->state, &key, error)
        || !milter_digests_compute(message, config->hostname, &stamp->digests, error))
        return false;
    stamp->dkim_signatures = smime_entity_count(message, MILTER_DKIM_FIELD);

    g_autoptr(GVariant) claims = claims_of(stamp);
    size_t size = g_variant_get_size(claims);
    g_autofree uint8_t *sealed = g_malloc(NONCE_SIZE + TAG_SIZE + size);

    memcpy(sealed + NONCE_SIZE + TAG_SIZE, g_variant_get_data(claims), size);
    if (RAND_bytes(sealed, NONCE_SIZE) != 1 || !run_cipher(&key, true, sealed, size))
        return fail_openssl(error, ERROR_SYSTEM, "cannot make a stamp");

    g_autofree char *value = folded_base64(sealed, NONCE_SIZE + TAG_SIZE + size);
    if (strlen(value) > FIELD_MAX)
        return fail(
            error, ERROR_LIMIT,
            "the message has too many recipients who need different copies; send it to fewer at a time");
    smime_entity_prepend(message, MILTER_STAMP_FIELD, value);
    return true;
}

bool milter_stamp_read(const SmimeEntity *message, const Config *config, MilterStamp **stamp, GError **error)
{
    const char *value = smime_entity_get(message, MILTER_STAMP_FIELD);
    g_auto(Secret) key = {0};
    size_t size = 0;

    *stamp = NULL;
    if (!value || strlen(value) > 2 * (size_t)FIELD_MAX)
        return true;
    if (!milter_stamp_key(config->state, &key, error))
        return false;

    g_autofree uint8_t *sealed = g_base64_decode(value, &size);
    if (size > NONCE_SIZE + TAG_SIZE && run_cipher(&key, false, sealed, size - NONCE_SIZE - TAG_SIZE)) {
        g_autoptr(GBytes) claims = g_bytes_new(sealed + NONCE_SIZE + TAG_SIZE, size - NONCE_SIZE - TAG_SIZE);

        *stamp = stamp_of(claims);
    }
    ERR_clear_error();
    return true;
}
