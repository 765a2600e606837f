#include "milter/pass/own_signature.h"

#include "base/budget.h"
#include "smime/layer_content.h"
#include "smime/wrap.h"

char *milter_own_signature_describe(const MilterRecipientPlan *recipient)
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

/* A signature that the rule does not ask for stays, because the alias's rule has asked for it. */
bool milter_own_signature_suits(const MilterRecipientPlan *recipient, const char *existing)
{
    g_autofree char *wanted = milter_own_signature_describe(recipient);

    if (wanted)
        return g_str_equal(wanted, existing);
    return recipient->signing.demand != CONFIG_REQUIRED
        && recipient->signing.cause != MILTER_CAUSE_UNKNOWN_READER;
}
