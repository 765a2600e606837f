#include "pki/keyring/identity_source.h"

#include "pki/keyring/address_index.h"

struct PkiIdentitySource {
    const PkiIdentitySourceOps *ops;
    void *state;
};

PkiIdentitySource *pki_identity_source_new(const PkiIdentitySourceOps *ops, void *state)
{
    return g_memdup2(&(PkiIdentitySource){ops, state}, sizeof(PkiIdentitySource));
}

void pki_identity_source_free(PkiIdentitySource *source)
{
    if (source)
        source->ops->free(source->state);
    g_free(source);
}

/* Makes every failure temporary. With another code, the gateway could refuse the mail for good, or pass it on
 * unprotected or still encrypted. */
static GPtrArray *fail_temporarily(const GError *cause, GError **error)
{
    error_set(error, ERROR_SYSTEM, "the identities cannot be looked up: %s", cause->message);
    error_set_detail(error, ERROR_DETAIL_IDENTITIES);
    return NULL;
}

GPtrArray *pki_identity_source_find(const PkiIdentitySource *source, const char *address, GError **error)
{
    g_autoptr(GError) cause = NULL;
    GPtrArray *found = source->ops->find(source->state, address, &cause);

    return found ? found : fail_temporarily(cause, error);
}

GPtrArray *pki_identity_source_list(const PkiIdentitySource *source, GError **error)
{
    g_autoptr(GError) cause = NULL;
    GPtrArray *found = source->ops->list(source->state, &cause);

    return found ? found : fail_temporarily(cause, error);
}

static GPtrArray *find_fixed(void *index, const char *address, GError **error G_GNUC_UNUSED)
{
    g_autoptr(GPtrArray) borrowed = pki_address_index_find(index, address);

    return pki_entries_copy(borrowed);
}

static GPtrArray *list_fixed(void *index, GError **error G_GNUC_UNUSED)
{
    return pki_entries_copy(pki_address_index_all(index));
}

PkiIdentitySource *pki_identity_source_new_fixed(const GPtrArray *identities)
{
    static const PkiIdentitySourceOps ops = {find_fixed, list_fixed, (GDestroyNotify)pki_address_index_free};

    return pki_identity_source_new(&ops, pki_address_index_new(identities));
}
