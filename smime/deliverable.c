#include "smime/deliverable.h"

#include "cms/content/signed_data.h"
#include "smime/mime/byte_scan.h"
#include "smime/mime/canonical.h"
#include "smime/mime/header.h"
#include "smime/mime/transfer_encoding.h"
#include "smime/sign_encrypt.h"
#include "smime/wrap.h"

#define ALTERED_BY_MTA (SMIME_HAS_NUL | SMIME_HAS_BARE_CR | SMIME_HAS_BARE_LF | SMIME_HAS_LONG_LINE)

bool smime_is_deliverable(const SmimeEntity *entity, bool *is, GError **error)
{
    SmimeByteScan scan;

    if (!smime_byte_scan(entity->body, &scan, error))
        return false;
    *is = !(scan.found & ALTERED_BY_MTA);
    return true;
}

SmimeEntity *smime_deliverable_copy(const SmimeEntity *entity, const Limits *limits, GError **error)
{
    bool deliverable;

    if (!smime_is_deliverable(entity, &deliverable, error))
        return NULL;
    if (deliverable)
        return smime_entity_copy(entity);

    g_autoptr(Blob) canonical = smime_reencode(entity, limits, error);
    g_autoptr(SmimeEntity) recoded = canonical ? smime_entity_parse(canonical, error) : NULL;
    if (!recoded || !smime_is_deliverable(recoded, &deliverable, error))
        return NULL;
    /* Binary content under an inner signature cannot be re-encoded, and the MTA would change it. */
    return deliverable ? g_steal_pointer(&recoded)
                       : fail_null(error, ERROR_MALFORMED, "the content is binary, and cannot be re-encoded");
}

/* Each signer signs on its own, so the others can be left out. Their digests are left out too, because a
 * program may refuse a digest that it does not know. */
static SmimeEntity *wrap_with_signers(const SmimeLayer *layer, const GPtrArray *signers, GError **error)
{
    g_autoptr(GArray) infos = g_array_new(false, false, sizeof(CmsSignerInfo));
    g_autoptr(GArray) digests = g_array_new(false, false, sizeof(CmsAlgorithm));
    g_autoptr(GHashTable) listed = g_hash_table_new(g_str_hash, g_str_equal);
    CmsObject object = *layer->object;

    for (unsigned i = 0; i < signers->len; i++) {
        const CmsSignerInfo *signer = signers->pdata[i];

        g_array_append_vals(infos, signer, 1);
        if (g_hash_table_add(listed, (void *)signer->digest.oid))
            g_array_append_vals(digests, &signer->digest, 1);
    }
    object.signers = infos;
    object.digests = digests;
    return smime_wrap_signed(&object, layer->content, true, error);
}

bool smime_deliverable_clear_signed(const SmimeLayer *layer, const GPtrArray *signers, bool allow_8bit,
                                    SmimeEntity **result, GError **error)
{
    SmimeByteScan scan;

    *result = NULL;
    if (!smime_byte_scan(layer->content, &scan, error))
        return false;
    if (scan.found & (ALTERED_BY_MTA | (allow_8bit ? 0 : SMIME_HAS_8BIT)))
        return true;
    *result = signers ? wrap_with_signers(layer, signers, error)
                      : smime_wrap_signed(layer->object, layer->content, true, error);
    if (*result && scan.found & SMIME_HAS_8BIT)
        smime_entity_add(*result, SMIME_ENCODING_FIELD, " 8bit");
    return *result != NULL;
}

SmimeEntity *smime_deliverable_p7m(const SmimeLayer *layer, GError **error)
{
    g_autoptr(Blob) der = cms_signed_data_write(layer->object, layer->content, error);
    g_autofree char *lower = g_ascii_strdown(layer->document ? layer->document : "", -1);
    g_autofree char *name = g_strconcat(layer->document ? layer->document : "smime",
                                        g_str_has_suffix(lower, ".p7m") ? "" : ".p7m", NULL);

    return der ? smime_wrap_file(der, "application/pkcs7-mime; smime-type=signed-data", name, error) : NULL;
}

SmimeEntity *smime_deliverable_with_p7m(const SmimeLayer *layer, const SmimeEntity *shown,
                                        const Limits *limits, GError **error)
{
    g_autoptr(SmimeEntity) content = smime_deliverable_copy(shown, limits, error);
    g_autoptr(SmimeEntity) original = content ? smime_deliverable_p7m(layer, error) : NULL;

    return original ? smime_wrap_mixed(content, original, error) : NULL;
}
