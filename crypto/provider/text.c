/* Keys for people to read, as `openssl pkey -text` and `x509 -text` show them. The octets are those of the
 * "priv" and "pub" parameters. */
#include "crypto/provider/key.h"

enum {
    OCTETS_IN_A_LINE = 15
}; /* as for OpenSSL's own keys */

static bool print_octets(BIO *out, const char *label, const uint8_t *octets, size_t size)
{
    bool ok = BIO_printf(out, "%s:", label) > 0;

    for (size_t i = 0; ok && i < size; i++)
        ok = BIO_printf(out, "%s%02x%s", i % OCTETS_IN_A_LINE == 0 ? "\n    " : "", octets[i],
                        i + 1 < size ? ":" : "\n")
            > 0;
    return ok;
}

static bool print_key(BIO *out, const ProviderKey *key, int selection)
{
    const ProviderLevel *level = key->group->level;
    bool with_private = key->has_private && selection & OSSL_KEYMGMT_SELECT_PRIVATE_KEY;
    bool with_public = key->has_public && selection & OSSL_KEYMGMT_SELECT_KEYPAIR;
    const char *title = with_private ? "Private-Key" : with_public ? "Public-Key" : "Parameters";
    uint8_t buffer[PROVIDER_MAX_SETTING_SIZE];
    OSSL_PARAM setting = provider_key_setting(key, buffer);

    return BIO_printf(out, "%s: (%zu bit, %s)\n", title, level->bits, key->type->name) > 0
        && (!with_private || print_octets(out, "priv (little-endian)", key->private_key, level->private_size))
        && (!with_public || print_octets(out, "pub (little-endian)", key->public_key, level->public_size))
        && BIO_printf(out, "group: %s (%s)\n", key->group->name, key->group->oid) > 0
        && (!setting.key || print_octets(out, setting.key, buffer, setting.data_size));
}

static int encode(void *self, OSSL_CORE_BIO *out, const void *object, const OSSL_PARAM *abstract,
                  int selection, OSSL_PASSPHRASE_CALLBACK *ask, void *asker)
{
    const ProviderKey *key = object;

    (void)self, (void)abstract, (void)ask, (void)asker;
    if (!key || !key->group)
        return PROVIDER_FAIL(MISSING_KEY, "nothing to print");
    BIO *memory = BIO_new(BIO_s_secmem());
    char *text = NULL;
    long length = memory && print_key(memory, key, selection) ? BIO_get_mem_data(memory, &text) : 0;
    bool ok = length > 0 && provider_write(out, text, length);
    BIO_free(memory);
    return ok;
}

/* There is no state, but OpenSSL wants a context that is not NULL. */
static void *new_context(void *provider)
{
    static char nothing;

    (void)provider;
    return &nothing;
}

static void free_context(void *self)
{
    (void)self;
}

bool provider_offer_text(const char *names)
{
    static const OSSL_DISPATCH functions[] = {
        PROVIDER_FUNCTION(ENCODER_NEWCTX, new_context),
        PROVIDER_FUNCTION(ENCODER_FREECTX, free_context),
        PROVIDER_FUNCTION(ENCODER_ENCODE, encode),
        {0},
    };

    return provider_offer(OSSL_OP_ENCODER, names, PROVIDER_PROPERTIES ",output=text", functions, NULL);
}
