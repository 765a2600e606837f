#include "milter/inbound/oracle_guard.h"

#include "cms/algorithm/digest.h"
#include "cms/algorithm/key_operations.h"

#include <pthread.h>
#include <string.h>

/* A new key replaces the old one in its slot. Because of the salt, a sender cannot choose the slot. So
 * resetting a key's count takes about as many messages as there are slots. */
#define SLOTS 65536

typedef struct {
    uint64_t key;        /* a salted hash */
    uint32_t ciphertext; /* a salted hash of the last one */
    uint32_t changes;
} Slot;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Slot slots[SLOTS];
static Secret salt;

static bool draw_salt(GError **error)
{
    pthread_mutex_lock(&lock);

    bool drawn = salt.size > 0 || secret_generate(&salt, 32, error);
    if (!drawn)
        salt.size = 0;
    pthread_mutex_unlock(&lock);
    return drawn;
}

static bool hash(AsnBytes head, const Blob *tail, uint64_t *value, GError **error)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    uint8_t digest[EVP_MAX_MD_SIZE];

    if (!context || !EVP_DigestInit_ex2(context, EVP_sha256(), NULL)
        || !EVP_DigestUpdate(context, salt.data, salt.size)
        || !EVP_DigestUpdate(context, head.data, head.size))
        return fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest");
    if (tail && !cms_digest_feed(tail, EVP_DigestUpdate, context, error))
        return false;
    if (!EVP_DigestFinal_ex(context, digest, NULL))
        return fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest");
    memcpy(value, digest, sizeof *value);
    return true;
}

/* Takes the slot if the key is not in it. */
static bool is_new(uint64_t key)
{
    Slot *slot = &slots[key % SLOTS];

    pthread_mutex_lock(&lock);

    bool fresh = slot->key != key;
    if (fresh)
        *slot = (Slot){key};
    pthread_mutex_unlock(&lock);
    return fresh;
}

static bool has_tries_left(uint64_t key, uint32_t ciphertext)
{
    Slot *slot = &slots[key % SLOTS];

    pthread_mutex_lock(&lock);
    if (slot->key == key && slot->ciphertext != ciphertext && slot->changes < MILTER_ORACLE_GUARD_TRIES) {
        slot->ciphertext = ciphertext;
        slot->changes++;
    }

    bool left = slot->changes < MILTER_ORACLE_GUARD_TRIES || slot->key != key;
    pthread_mutex_unlock(&lock);
    return left;
}

/* The first ciphertext of a key is not hashed, because nearly every key has only one. */
bool milter_oracle_guard_admit(const CmsObject *enveloped, const CmsDecryption *job, const Secret *key,
                               GError **error)
{
    uint64_t key_hash, ciphertext_hash;

    if (job->cipher.setup.tag_size > 0)
        return true;
    if (!draw_salt(error) || !hash(cms_secret_bytes(key), NULL, &key_hash, error))
        return false;
    return is_new(key_hash)
        || (hash(enveloped->cipher.der, enveloped->content, &ciphertext_hash, error)
            && (has_tries_left(key_hash, ciphertext_hash) || cms_undecryptable(error)));
}
