#include "milter/inbound/inbound.h"

#include "base/budget.h"
#include "cms/content/compressed_data.h"
#include "cms/decrypt.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/inbound/inbound_copy.h"
#include "milter/inbound/inbound_keys.h"
#include "milter/inbound/oracle_guard.h"
#include "smime/ciphertext_search.h"
#include "smime/layer_content.h"
#include "smime/openpgp.h"

#include <string.h>

/* An entity and its IMAP section, for body.smime-part. The section is "" at the top, "1/" inside a CMS
 * object, and "1." inside a part. */
typedef struct {
    const SmimeEntity *entity;
    const char *section;
} Position;

static bool descend(MilterInboundState *state, Position position, const GPtrArray *recipients,
                    GError **error);

static bool push_and_descend(MilterInboundState *state, const MilterInboundLayer *layer, Position inner,
                             const GPtrArray *recipients, GError **error)
{
    g_array_append_vals(state->layers, layer, 1);

    bool done = descend(state, inner, recipients, error);
    g_array_set_size(state->layers, state->layers->len - 1);
    return done;
}

/* No further layer can be removed for these recipients, so this builds their copy. */
static bool stop(MilterInboundState *state, MilterInboundLayer last, const GPtrArray *recipients,
                 MilterReason reason, GError **error)
{
    g_array_append_val(state->layers, last);

    bool done = milter_inbound_add_copy(state, recipients, reason, error);
    g_array_set_size(state->layers, state->layers->len - 1);
    return done;
}

/* The sender may see a copy's fields in a bounce or a reply. So they do not tell a missing key from a
 * failure. */
static MilterCause public_cause(MilterCause cause)
{
    return cause == MILTER_CAUSE_LIMIT || cause == MILTER_CAUSE_TOO_LARGE ? MILTER_CAUSE_LIMIT
                                                                          : MILTER_CAUSE_CANNOT_DECRYPT;
}

static bool stop_encrypted(MilterInboundState *state, const SmimeEntity *entity, const GPtrArray *recipients,
                           MilterReason why, GError **error)
{
    return stop(state, (MilterInboundLayer){entity, .not_decrypted = MILTER_CAUSE_CANNOT_DECRYPT}, recipients,
                why, error);
}

/* Records the first encrypted layer, which is the same for all recipients. */
static void note_encryption(const MilterInboundState *state)
{
    if (!state->result->arrived_encrypted)
        state->result->outer_verdict = milter_inbound_verdict(state);
    state->result->arrived_encrypted = true;
}

static bool stop_unreadable(MilterInboundState *state, const SmimeEntity *entity, const GPtrArray *recipients,
                            MilterReason why, GError **error)
{
    g_autoptr(GPtrArray) signatures = milter_signature_results_new();
    MilterInboundLayer last = {entity, .signatures = signatures};
    SmimeCiphertextPlace place;

    if (!smime_find_ciphertext(state->header, entity, &place, error))
        return false;
    if (place != SMIME_CIPHERTEXT_NONE || (entity == state->header && state->result->arrived_encrypted))
        last.not_decrypted = public_cause(why.cause);
    if (place == SMIME_CIPHERTEXT_WHOLE && last.not_decrypted == MILTER_CAUSE_LIMIT)
        note_encryption(state);
    milter_signature_results_add(signatures, MILTER_VERDICT_NEUTRAL, why, NULL);
    return stop(state, last, recipients, MILTER_NO_REASON, error);
}

/* Errors that end the work on the whole message. */
static bool is_fatal(const GError *error)
{
    return error_is(error, ERROR_SYSTEM) || error_is(error, ERROR_LIMIT);
}

/* The section of the part that holds the CMS object (RFC 7281 3.2). */
static char *section_of(Position position, const SmimeLayer *smime)
{
    if (!smime->clear && g_str_has_suffix(position.section, "."))
        return g_strndup(position.section, strlen(position.section) - 1);
    return g_strconcat(position.section, smime->clear ? "2" : "1", NULL);
}

static char *section_inside(Position position, const SmimeLayer *smime)
{
    g_autofree char *own = section_of(position, smime);

    return smime->clear ? g_strconcat(position.section, "1.", NULL) : g_strconcat(own, "/", NULL);
}

static bool open_signed(MilterInboundState *state, Position position, const SmimeLayer *smime,
                        const GPtrArray *recipients, GError **error)
{
    g_autoptr(GPtrArray) signatures = milter_signature_results_new();
    g_autofree char *section = section_of(position, smime);
    g_autofree char *inside = section_inside(position, smime);
    g_autoptr(GError) failure = NULL;

    if (!smime->content && smime->object->signers->len == 0)
        return stop(state, (MilterInboundLayer){position.entity}, recipients,
                    (MilterReason){MILTER_CAUSE_NONE, "certificates only"}, error);
    if (!smime->content)
        return stop_unreadable(state, position.entity, recipients,
                               (MilterReason){MILTER_CAUSE_MALFORMED, "a signature without its content"},
                               error);
    if (!milter_inbound_verify(state->plan, smime->object, smime->content, section, signatures, error))
        return false;

    MilterInboundLayer layer = {position.entity, smime, signatures};
    g_autoptr(SmimeEntity) inner =
        smime_content_is_document(smime) ? NULL : smime_content_entity(smime, smime->content, &failure);
    if (!inner)
        return is_fatal(failure) ? fail_with(error, &failure)
                                 : stop(state, layer, recipients, MILTER_NO_REASON, error);
    return push_and_descend(state, &layer, (Position){inner, inside}, recipients, error);
}

static bool open_compressed(MilterInboundState *state, Position position, const SmimeLayer *smime,
                            const GPtrArray *recipients, GError **error)
{
    g_autofree char *inside = section_inside(position, smime);
    g_autoptr(GError) failure = NULL;
    g_autoptr(Blob) content = cms_decompress(smime->object, &state->plan->gateway->config->limits, &failure);
    g_autoptr(SmimeEntity) inner = content ? smime_content_entity(smime, content, &failure) : NULL;

    if (!inner)
        return is_fatal(failure)
            ? fail_with(error, &failure)
            : stop_unreadable(state, position.entity, recipients, milter_reason_of_error(failure), error);
    return push_and_descend(state, &(MilterInboundLayer){position.entity, smime}, (Position){inner, inside},
                            recipients, error);
}

/* For recipients who recovered the same content key. */
static bool decrypt_for(MilterInboundState *state, Position position, const SmimeLayer *smime,
                        const CmsDecryption *job, MilterKeyGroup *group, GError **error)
{
    g_autofree char *section = section_of(position, smime);
    g_autofree char *inside = section_inside(position, smime);
    g_autoptr(GPtrArray) signatures = milter_signature_results_new();
    g_autoptr(GError) failure = NULL;
    g_autoptr(GPtrArray) certs = milter_lookup_author_certs(state->plan, &failure);
    bool admitted = certs && milter_oracle_guard_admit(smime->object, job, &group->key, &failure);
    g_autoptr(Blob) content = admitted ? cms_decrypt(smime->object, job, &group->key, certs, &failure) : NULL;
    g_autoptr(SmimeEntity) inner = content ? smime_content_entity(smime, content, &failure) : NULL;

    if (!inner) {
        group->why_not = milter_cannot_decrypt;
        return !is_fatal(failure) || fail_with(error, &failure);
    }
    return (smime->object->signers->len == 0
            || milter_inbound_verify(state->plan, smime->object, content, section, signatures, error))
        && push_and_descend(state, &(MilterInboundLayer){position.entity, smime, signatures, job},
                            (Position){inner, inside}, group->recipients, error);
}

/* Of X509, borrowed: the certificates in the layers that have been removed so far. */
static GPtrArray *carried_certs(const MilterInboundState *state)
{
    GPtrArray *certs = g_ptr_array_new();

    for (unsigned i = 0; i < state->layers->len; i++)
        g_ptr_array_extend(certs, g_array_index(state->layers, MilterInboundLayer, i).smime->object->certs,
                           NULL, NULL);
    return certs;
}

/* All recipients who cannot decrypt the entity share one copy and one reason, but each keeps its own cause.
 */
static bool leave_encrypted(MilterInboundState *state, const SmimeEntity *entity, const GPtrArray *groups,
                            GError **error)
{
    g_autoptr(GPtrArray) recipients = g_ptr_array_new();
    MilterReason shared = MILTER_NO_REASON;

    for (unsigned i = 0; i < groups->len; i++) {
        const MilterKeyGroup *group = groups->pdata[i];

        if (!group->why_not.cause)
            continue;
        g_ptr_array_extend(recipients, group->recipients, NULL, NULL);
        if (!shared.cause)
            shared = group->why_not;
        else if (shared.cause != group->why_not.cause)
            shared.text = "no key opens it";
    }
    if (recipients->len > 0 && !stop_encrypted(state, entity, recipients, shared, error))
        return false;
    for (unsigned i = 0; i < groups->len; i++) {
        const MilterKeyGroup *group = groups->pdata[i];

        for (unsigned k = 0; group->why_not.cause && k < group->recipients->len; k++) {
            const MilterRecipientPlan *recipient = group->recipients->pdata[k];
            MilterOutcome *outcome = state->result->outcomes->pdata[recipient->index];

            outcome->cause = group->why_not.cause;
        }
    }
    return true;
}

static bool open_encrypted(MilterInboundState *state, Position position, const SmimeLayer *smime,
                           const GPtrArray *recipients, GError **error)
{
    g_autoptr(GError) failure = NULL;
    CmsDecryption job;

    note_encryption(state);
    if (!cms_decrypt_prepare(&job, smime->object, &failure))
        return stop_encrypted(state, position.entity, recipients, milter_reason_of_error(failure), error);

    g_autoptr(GPtrArray) carried = carried_certs(state);
    g_autoptr(GPtrArray) groups =
        milter_inbound_find_keys(state->plan, smime->object, carried, job.key_size, recipients, error);
    for (unsigned i = 0; groups && i < groups->len; i++) {
        MilterKeyGroup *group = groups->pdata[i];

        if (group->key.size > 0 && !decrypt_for(state, position, smime, &job, group, error))
            return false;
    }
    return groups && leave_encrypted(state, position.entity, groups, error);
}

/* Only [inbound] sections need to know that a message is encrypted with OpenPGP. */
static bool note_openpgp(const MilterInboundState *state, const SmimeEntity *content, GError **error)
{
    g_autoptr(GError) failure = NULL;
    bool encrypted = false;

    if (state->plan->gateway->config->inbound_sections->len > 0 && !state->result->arrived_encrypted
        && !smime_is_pgp_ciphertext(content, &encrypted, &failure) && error_is(failure, ERROR_SYSTEM))
        return fail_with(error, &failure);
    if (encrypted)
        note_encryption(state);
    return true;
}

static bool stop_at_content(MilterInboundState *state, const SmimeEntity *content,
                            const GPtrArray *recipients, GError **error)
{
    static const char *const reasons[] = {
        [SMIME_CIPHERTEXT_IN_PART] = "not decrypted: the encrypted data is only a part of the message",
        [SMIME_CIPHERTEXT_IN_ORIGINAL] =
            "not decrypted: a relay has attached the encrypted message to a new one",
        [SMIME_CIPHERTEXT_IN_TNEF] = "not decrypted: the encrypted message is inside winmail.dat",
    };
    SmimeCiphertextPlace place;

    if (!note_openpgp(state, content, error) || !smime_find_ciphertext(state->header, content, &place, error))
        return false;
    if (place == SMIME_CIPHERTEXT_NONE)
        return stop(state, (MilterInboundLayer){content}, recipients, MILTER_NO_REASON, error);

    g_autofree char *text = g_strjoin("; ", reasons[place], state->plan->limit, NULL);
    return stop(state, (MilterInboundLayer){content, .not_decrypted = MILTER_CAUSE_PARTLY_ENCRYPTED},
                recipients, (MilterReason){MILTER_CAUSE_PARTLY_ENCRYPTED, text}, error);
}

/* An encrypted part that has other parts beside it is not decrypted, because those parts could send its
 * plaintext to an attacker. */
static bool open_content(MilterInboundState *state, Position position, const GPtrArray *recipients,
                         GError **error)
{
    const Limits *limits = &state->plan->gateway->config->limits;
    g_autoptr(SmimeLayer) smime = NULL;

    if (!state->plan->limit && state->layers->len < limits->layers
        && !smime_layer_read_wrapped(position.entity, limits, &smime, error))
        return false;
    return smime ? open_encrypted(state, position, smime, recipients, error)
                 : stop_at_content(state, position.entity, recipients, error);
}

static bool descend(MilterInboundState *state, Position position, const GPtrArray *recipients, GError **error)
{
    const Limits *limits = &state->plan->gateway->config->limits;
    g_autoptr(GError) failure = NULL;

    if (!smime_has_layer(position.entity))
        return open_content(state, position, recipients, error);
    if (state->plan->limit)
        return fail(error, ERROR_LIMIT, "%s", state->plan->limit);
    if (state->layers->len >= limits->layers)
        return fail(error, ERROR_LIMIT, "more than %u S/MIME layers (max_layers)", limits->layers);

    g_autoptr(SmimeLayer) smime = smime_layer_read(position.entity, limits, &failure);
    if (!smime)
        return is_fatal(failure)
            ? fail_with(error, &failure)
            : stop_unreadable(state, position.entity, recipients, milter_reason_of_error(failure), error);
    if (!smime_layer_holds_mail(smime))
        return stop_unreadable(state, position.entity, recipients,
                               (MilterReason){MILTER_CAUSE_UNSUPPORTED, "the CMS object does not hold mail"},
                               error);
    if (smime_layer_is_encrypted(smime))
        return open_encrypted(state, position, smime, recipients, error);
    if (smime->object->type == CMS_COMPRESSED)
        return open_compressed(state, position, smime, recipients, error);
    if (smime->object->type != CMS_SIGNED)
        return stop_unreadable(
            state, position.entity, recipients,
            (MilterReason){MILTER_CAUSE_UNSUPPORTED, "the CMS object is neither signed nor encrypted"},
            error);
    return open_signed(state, position, smime, recipients, error);
}

bool milter_inbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result, GError **error)
{
    g_autoptr(GPtrArray) recipients = g_ptr_array_new();
    g_autoptr(GArray) layers = g_array_new(false, false, sizeof(MilterInboundLayer));
    MilterInboundState state = {plan, header, result, layers};
    g_autoptr(GError) failure = NULL;
    unsigned copies_before = result->copies->len;
    g_auto(Budget) budget;

    budget_open(&budget, &plan->gateway->config->limits, blob_size(header->body));
    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (milter_plan_recipient(plan, i)->inbound)
            g_ptr_array_add(recipients, milter_plan_recipient(plan, i));
    if (recipients->len == 0
        || budget_final_result(descend(&state, (Position){header, ""}, recipients, &failure), &failure))
        return true;
    if (error_is(failure, ERROR_SYSTEM))
        return fail_with(error, &failure);

    /* A limit was exceeded, or the MTA cannot carry the content. All recipients get the mail with all its
     * layers. */
    g_ptr_array_set_size(result->copies, copies_before);
    return stop_unreadable(&state, header, recipients, milter_reason_of_error(failure), error);
}
