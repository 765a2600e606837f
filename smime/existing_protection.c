#include "smime/existing_protection.h"

#include "base/budget.h"
#include "smime/kind.h"
#include "smime/layer_content.h"
#include "smime/openpgp.h"
#include "smime/unprotected_text.h"

static bool examine(const SmimeEntity *entity, const Limits *limits, unsigned depth,
                    SmimeProtection *protection, GError **error)
{
    if (!smime_has_layer(entity))
        return smime_is_pgp_ciphertext(entity, &protection->encrypted, error);

    g_autoptr(SmimeLayer) layer = smime_layer_read(entity, limits, error);
    if (!layer)
        return false;
    if (layer->has_footer)
        return fail(error, ERROR_MALFORMED, "unprotected text follows the S/MIME data");
    protection->encrypted = smime_layer_is_encrypted(layer);
    if (layer->object->type == CMS_SIGNED && layer->object->signers->len > 0 && layer->content
        && !smime_content_is_document(layer)) {
        protection->is_signed = true;
        if (depth + 1 >= limits->layers)
            return true;

        g_autoptr(SmimeEntity) inner = smime_content_entity(layer, layer->content, error);
        if (!inner || !examine(inner, limits, depth + 1, protection, error)
            || (protection->encrypted && !smime_check_header_text(inner, error)))
            return false;
    }
    return !protection->encrypted || smime_check_wrapper_text(entity, error);
}

bool smime_protection(const SmimeEntity *message, const Limits *limits, SmimeProtection *protection,
                      GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_auto(Budget) budget;

    budget_open(&budget, limits, blob_size(message->body));
    *protection = (SmimeProtection){.is_signed = smime_kind(message) == SMIME_KIND_PGP_SIGNED};
    if (budget_final_result(examine(message, limits, 0, protection, &cause), &cause))
        return true;
    protection->encrypted = false;
    return !error_is(cause, ERROR_SYSTEM) || fail_with(error, &cause);
}
