#include "milter/pass/own_signature.h"

#include "base/budget.h"
#include "smime/layer_content.h"
#include "smime/wrap.h"

/* The text is equal for two recipients if the same signature suits both. NULL if the recipient gets none. */
static char *describe(const MilterRecipientPlan *recipient)
{
    if (!recipient->signing.entry)
        return NULL;

    const CmsCadesOptions *cades = &recipient->resolved->cades;
    g_autofree char *cert = pki_cert_fingerprint(recipient->signing.entry->cert);
    return g_strdup_printf(
        "%s %s %u %u %u %s %s", cert, recipient->signing.profile->name, recipient->resolved->variants,
        recipient->rule->format, milter_recipient_cades_level(recipient),
        cades->policy.oid ? cades->policy.oid : "", cades->authority ? cades->authority : "");
}

void milter_own_signature_record(const MilterPlan *plan, const MilterCopy *copy, MilterStamp *stamp)
{
    for (unsigned i = 0; copy->kind == MILTER_COPY_SIGNED && i < copy->recipients->len; i++) {
        const MilterRecipientPlan *recipient =
            milter_plan_recipient(plan, ((const MilterPath *)copy->recipients->pdata[i])->index);

        if (!stamp->signature)
            stamp->signature = describe(recipient);
        if (recipient->signing.demand == CONFIG_REQUIRED)
            stamp->flags |= MILTER_STAMP_MUST_SIGN;
    }
}

SmimeEntity *milter_own_signature_remove(const SmimeEntity *message, const Limits *limits, GError **error)
{
    g_auto(Budget) budget;

    budget_open(&budget, limits, blob_size(message->body));

    g_autoptr(SmimeLayer) layer = smime_layer_read(message, limits, error);
    if (layer && !layer->content)
        return fail_null(error, ERROR_MALFORMED, "the gateway's own signature has no content");

    g_autoptr(SmimeEntity) content = layer ? smime_content_entity(layer, layer->content, error) : NULL;
    return content ? smime_replace_content(message, content) : NULL;
}

bool milter_own_signature_suits(const MilterRecipientPlan *recipient, const char *existing)
{
    g_autofree char *wanted = describe(recipient);

    return wanted ? g_str_equal(wanted, existing) : !recipient->rule;
}
