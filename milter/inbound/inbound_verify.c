#include "milter/inbound/inbound_verify.h"

#include "cms/verify.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/inbound/inbound_chains.h"

static void signature_result_free(void *data)
{
    MilterSignatureResult *signature = data;

    g_free(signature->reason);
    g_free(signature->part);
    g_free(signature->identifier);
    g_free(signature->serial);
    g_free(signature->issuer);
    g_free(signature);
}

GPtrArray *milter_signature_results_new(void)
{
    return g_ptr_array_new_with_free_func(signature_result_free);
}

MilterSignatureResult *milter_signature_results_add(GPtrArray *signatures, MilterVerdict verdict,
                                                    MilterReason reason, const char *part)
{
    MilterSignatureResult *signature = g_new(MilterSignatureResult, 1);

    *signature = (MilterSignatureResult){verdict, reason.cause, g_strdup(reason.text), g_strdup(part)};
    g_ptr_array_add(signatures, signature);
    return signature;
}

const MilterSignatureResult *milter_signature_results_best(const GPtrArray *signatures)
{
    const MilterSignatureResult *best = NULL;

    for (unsigned i = 0; signatures && i < signatures->len; i++) {
        const MilterSignatureResult *signature = signatures->pdata[i];

        if (!best || signature->verdict < best->verdict)
            best = signature;
    }
    return best;
}

static MilterVerdict verdict_for(const GError *error)
{
    switch ((ErrorCode)error->code) {
    case ERROR_INVALID:
    case ERROR_REVOKED:
        return MILTER_VERDICT_FAIL;
    case ERROR_NO_STATUS:
        return MILTER_VERDICT_TEMPERROR;
    case ERROR_UNTRUSTED:
    case ERROR_WEAK:
        return MILTER_VERDICT_POLICY;
    case ERROR_NO_KEY:
        return MILTER_VERDICT_PERMERROR;
    default:
        return MILTER_VERDICT_NEUTRAL;
    }
}

static MilterCause cause_for(const GError *error)
{
    if (error_is(error, ERROR_INVALID))
        return MILTER_CAUSE_BAD_SIGNATURE;
    return error_is(error, ERROR_NO_KEY) ? MILTER_CAUSE_NO_SENDER_CERTIFICATE : milter_cause_of_error(error);
}

/* The entry by which the administrator bound this certificate to the author, or NULL. */
static const PkiEntry *binding_of(const GPtrArray *peers, X509 *cert)
{
    const PkiEntry *found = NULL;

    for (unsigned i = 0; cert && i < peers->len; i++) {
        const PkiEntry *peer = peers->pdata[i];

        if (X509_cmp(peer->cert, cert) == 0 && (!found || peer->pinned))
            found = peer;
    }
    return found;
}

static void name_signer(MilterSignatureResult *signature, const CmsSignerResult *result, const char *address)
{
    const CmsCertId *id = &result->info->id;

    if (result->cert)
        signature->profile = cms_profile_of_key(pki_cert_key(result->cert, NULL));
    if (address) {
        signature->identifier = g_strdup(address);
    } else if (result->cert || id->issuer) {
        signature->serial = pki_serial_text(result->cert ? X509_get0_serialNumber(result->cert) : id->serial);
        signature->issuer = pki_name_text(result->cert ? X509_get_issuer_name(result->cert) : id->issuer);
    }
}

/* A pinned certificate needs no chain and no current revocation status, so a blocked CA does not affect it.
 * Pinning does not excuse an error that comes from a time-stamp. */
static bool pin_excuses(const MilterPlan *plan, const PkiEntry *binding, const CmsSignerResult *result)
{
    return binding && binding->pinned && result->only_chain_fails
        && (error_is(result->error, ERROR_UNTRUSTED) || error_is(result->error, ERROR_NO_STATUS)
            || error_detail(result->error) == ERROR_DETAIL_BLOCKED)
        && pki_keyring_check(plan->gateway->keyring, binding, plan->author, PKI_USE_SIGN, plan->now, NULL);
}

static MilterSignatureResult *add_failure(const CmsSignerResult *result, const char *part,
                                          GPtrArray *signatures)
{
    bool undecided = result->cades.level != CMS_CADES_NONE && result->cades.outcome == CMS_UNDECIDED;
    g_autofree char *reason =
        g_strconcat(undecided ? "not yet decidable: " : "", result->error->message, NULL);

    return milter_signature_results_add(signatures, verdict_for(result->error),
                                        (MilterReason){cause_for(result->error), reason}, part);
}

/* *good tells whether the signature is valid, even if the signer is not the author. */
static MilterSignatureResult *add_signer_result(const MilterPlan *plan, const GPtrArray *peers,
                                                const CmsSignerResult *result, const char *part,
                                                GPtrArray *signatures, bool *good)
{
    const PkiEntry *binding = binding_of(peers, result->cert);
    g_auto(GStrv) addresses = result->cert ? pki_cert_addresses(result->cert) : g_new0(char *, 1);
    bool is_author = binding || (plan->author && result->cert && pki_cert_names(result->cert, plan->author));
    MilterSignatureResult *signature;

    *good = !result->error || pin_excuses(plan, binding, result);
    if (!*good)
        signature = add_failure(result, part, signatures);
    else if (!plan->author)
        signature = milter_signature_results_add(
            signatures, MILTER_VERDICT_POLICY,
            (MilterReason){MILTER_CAUSE_BAD_FROM, "the From field does not name exactly one address"}, part);
    else if (!is_author)
        signature = milter_signature_results_add(
            signatures, MILTER_VERDICT_POLICY,
            (MilterReason){MILTER_CAUSE_WRONG_SIGNER, "the certificate is not for the From address"}, part);
    else
        signature = milter_signature_results_add(
            signatures, MILTER_VERDICT_PASS,
            (MilterReason){MILTER_CAUSE_NONE, "good signature by the From address"}, part);
    signature->remark = result->remark;
    signature->cades = result->cades.level;
    signature->proven_at = result->cades.proven_at;
    signature->signer_info = result->info;
    signature->cert = result->cert;
    signature->lacks_only_chain = result->only_chain_fails
        && (error_is(result->error, ERROR_UNTRUSTED)
            || error_detail(result->error) == ERROR_DETAIL_ISSUER_SERVER);
    name_signer(signature, result, is_author ? plan->author : addresses[0]);
    return signature;
}

/* Order 1236/5/453, 3.4: all signatures must pass. The signature that did not pass then decides the layer's
 * verdict. */
static void withdraw_passes(GPtrArray *signatures)
{
    for (unsigned i = 0; i < signatures->len; i++) {
        MilterSignatureResult *signature = signatures->pdata[i];

        if (signature->verdict == MILTER_VERDICT_PASS) {
            signature->verdict = MILTER_VERDICT_NEUTRAL;
            signature->cause = MILTER_CAUSE_BAD_SIGNATURE;
            g_free(signature->reason);
            signature->reason = g_strdup("good signature, but the profile demands that all signatures pass");
        }
    }
}

bool milter_inbound_verify(const MilterPlan *plan, const CmsObject *object, const Blob *content,
                           const char *part, GPtrArray *signatures, GError **error)
{
    g_autoptr(GPtrArray) peers = milter_lookup_of_author(plan, error);

    if (!peers || !milter_plan_read_marks(plan, error))
        return false;

    g_autoptr(GError) failure = NULL;
    g_autoptr(GPtrArray) results = milter_inbound_verify_signers(plan, peers, object, content, &failure);
    bool all_good = true;

    if (error_is(failure, ERROR_SYSTEM))
        return fail_with(error, &failure);
    if (!results)
        milter_signature_results_add(signatures, MILTER_VERDICT_NEUTRAL, milter_reason_of_error(failure),
                                     part);
    for (unsigned i = 0; results && i < results->len; i++) {
        bool good;
        MilterSignatureResult *signature =
            add_signer_result(plan, peers, results->pdata[i], part, signatures, &good);

        all_good = all_good && good;
        signature->object = object;
        signature->profile = cms_type_dialect(object->type_oid, signature->profile);
    }
    if (!all_good && cms_verify_demands_all(results))
        withdraw_passes(signatures);
    return true;
}
