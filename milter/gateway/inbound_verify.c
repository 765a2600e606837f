#include "milter/gateway/inbound_verify.h"

#include "cms/verify.h"
#include "milter/gateway/cert_lookup.h"

static void finding_free(void *data)
{
    MilterSignatureResult *finding = data;

    g_free(finding->reason);
    g_free(finding->part);
    g_free(finding->identifier);
    g_free(finding->serial);
    g_free(finding->issuer);
    g_free(finding);
}

GPtrArray *milter_signature_results_new(void)
{
    return g_ptr_array_new_with_free_func(finding_free);
}

MilterSignatureResult *milter_signature_results_add(GPtrArray *findings, MilterVerdict verdict,
                                                    MilterReason reason, const char *part)
{
    MilterSignatureResult *finding = g_new(MilterSignatureResult, 1);

    *finding = (MilterSignatureResult){verdict, reason.cause, g_strdup(reason.text), g_strdup(part)};
    g_ptr_array_add(findings, finding);
    return finding;
}

const MilterSignatureResult *milter_signature_results_best(const GPtrArray *findings)
{
    const MilterSignatureResult *best = NULL;

    for (unsigned i = 0; findings && i < findings->len; i++) {
        const MilterSignatureResult *finding = findings->pdata[i];

        if (!best || finding->verdict < best->verdict)
            best = finding;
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

static void name_signer(MilterSignatureResult *finding, const CmsSignerResult *result, const char *address)
{
    const CmsCertId *id = &result->info->id;

    if (result->cert)
        finding->profile = cms_profile_of_key(pki_cert_key(result->cert, NULL));
    if (address) {
        finding->identifier = g_strdup(address);
    } else if (result->cert || id->issuer) {
        finding->serial = pki_serial_text(result->cert ? X509_get0_serialNumber(result->cert) : id->serial);
        finding->issuer = pki_name_text(result->cert ? X509_get_issuer_name(result->cert) : id->issuer);
    }
}

/* A pin stands in for the chain and its status today, and for nothing that a time-stamp brings. */
static bool pin_excuses(const MilterPlan *plan, const PkiEntry *binding, const CmsSignerResult *result)
{
    return binding && binding->pinned && result->only_chain_fails
        && (error_is(result->error, ERROR_UNTRUSTED) || error_is(result->error, ERROR_NO_STATUS))
        && pki_keyring_check(plan->gateway->keyring, binding, plan->author, PKI_USE_SIGN, plan->now, NULL);
}

static MilterSignatureResult *add_failure(const CmsSignerResult *result, const char *part,
                                          GPtrArray *findings)
{
    bool undecided = result->cades.level != CMS_CADES_NONE && result->cades.outcome == CMS_UNDECIDED;
    g_autofree char *reason =
        g_strconcat(undecided ? "not yet decidable: " : "", result->error->message, NULL);

    return milter_signature_results_add(findings, verdict_for(result->error),
                                        (MilterReason){cause_for(result->error), reason}, part);
}

/* *good tells whether the signature holds, whoever made it. */
static MilterSignatureResult *judge_signer(const MilterPlan *plan, const GPtrArray *peers,
                                           const CmsSignerResult *result, const char *part,
                                           GPtrArray *findings, bool *good)
{
    const PkiEntry *binding = binding_of(peers, result->cert);
    g_auto(GStrv) addresses = result->cert ? pki_cert_addresses(result->cert) : g_new0(char *, 1);
    bool is_author = binding || (plan->author && result->cert && pki_cert_names(result->cert, plan->author));
    MilterSignatureResult *finding;

    *good = !result->error || pin_excuses(plan, binding, result);
    if (!*good)
        finding = add_failure(result, part, findings);
    else if (!plan->author)
        finding = milter_signature_results_add(
            findings, MILTER_VERDICT_POLICY,
            (MilterReason){MILTER_CAUSE_BAD_FROM, "the From field does not name exactly one address"}, part);
    else if (!is_author)
        finding = milter_signature_results_add(
            findings, MILTER_VERDICT_POLICY,
            (MilterReason){MILTER_CAUSE_WRONG_SIGNER, "the certificate is not for the From address"}, part);
    else
        finding = milter_signature_results_add(
            findings, MILTER_VERDICT_PASS,
            (MilterReason){MILTER_CAUSE_NONE, "good signature by the From address"}, part);
    finding->remark = result->remark;
    finding->cades = result->cades.level;
    finding->proven_at = result->cades.proven_at;
    finding->signature = result->info;
    finding->cert = result->cert;
    name_signer(finding, result, is_author ? plan->author : addresses[0]);
    return finding;
}

/* Order 1236/5/453, 3.4. The signature that did not pass then speaks for the layer. */
static void withdraw_passes(GPtrArray *findings)
{
    for (unsigned i = 0; i < findings->len; i++) {
        MilterSignatureResult *finding = findings->pdata[i];

        if (finding->verdict == MILTER_VERDICT_PASS) {
            finding->verdict = MILTER_VERDICT_NEUTRAL;
            finding->cause = MILTER_CAUSE_BAD_SIGNATURE;
            g_free(finding->reason);
            finding->reason = g_strdup("good signature, but the profile demands that all signatures pass");
        }
    }
}

static GPtrArray *verify(const MilterPlan *plan, const GPtrArray *peers, const CmsObject *object,
                         const Blob *content, GError **error)
{
    g_autoptr(GPtrArray) certs = milter_lookup_certs(plan, peers, error);
    CmsVerifyOptions options = {pki_keyring_trust(plan->gateway->keyring), certs, plan->now,
                                .address = plan->author, .cades.grace = plan->gateway->config->grace_period};

    return certs ? cms_verify(object, content, &options, error) : NULL;
}

/* Learned CAs come in only for a chain that fails without them, so they cannot spoil one that holds. */
static GPtrArray *verify_with_learned(const MilterPlan *plan, const GPtrArray *peers, const CmsObject *object,
                                      const Blob *content, GError **error)
{
    g_autoptr(GPtrArray) results = verify(plan, peers, object, content, error);
    bool found = false;

    for (unsigned i = 0; plan->author && results && i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];

        if (result->cert && error_is(result->error, ERROR_UNTRUSTED)
            && !milter_lookup_recall_issuers(plan, result->cert, object->certs, &found, error))
            return NULL;
    }
    return found ? verify(plan, peers, object, content, error) : g_steal_pointer(&results);
}

bool milter_inbound_verify(const MilterPlan *plan, const CmsObject *object, const Blob *content,
                           const char *part, GPtrArray *findings, GError **error)
{
    g_autoptr(GPtrArray) peers = milter_lookup_of_author(plan, error);

    if (!peers)
        return false;

    g_autoptr(GError) cause = NULL;
    g_autoptr(GPtrArray) results = verify_with_learned(plan, peers, object, content, &cause);
    bool all_good = true;

    if (error_is(cause, ERROR_SYSTEM))
        return fail_with(error, &cause);
    if (!results)
        milter_signature_results_add(findings, MILTER_VERDICT_NEUTRAL, milter_reason_of_error(cause), part);
    for (unsigned i = 0; results && i < results->len; i++) {
        bool good;
        MilterSignatureResult *finding = judge_signer(plan, peers, results->pdata[i], part, findings, &good);

        all_good = all_good && good;
        finding->object = object;
        finding->profile = cms_type_dialect(object->type_oid, finding->profile);
    }
    if (!all_good && cms_verify_demands_all(results))
        withdraw_passes(findings);
    return true;
}
