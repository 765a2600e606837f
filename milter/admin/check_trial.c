#include "milter/admin/check_trial.h"

#include "base/budget.h"
#include "cms/decrypt.h"
#include "cms/verify.h"
#include "smime/layer.h"
#include "smime/sign_encrypt.h"

#include <stdatomic.h>
#include <string.h>

#define TEXT "Content-Type: text/plain\r\n\r\nA trial.\r\n"

enum {
    THREADS_MAX = 16
};

/* One of the ways in which the policy's rules sign. */
typedef struct {
    const CmsProfile *profile; /* NULL for the key's own */
    unsigned variants;
    CmsCadesOptions cades;
} Form;

typedef struct {
    GError *signing, *decrypting;
} Failures;

typedef struct {
    const MilterGateway *gateway;
    const GPtrArray *identities;
    GArray *forms;      /* of Form */
    Failures *failures; /* one for each identity */
    atomic_uint next;   /* the first identity that no thread has taken */
} Trials;

static void add_form(GArray *forms, const CmsProfile *profile, const MilterResolvedRule *resolved)
{
    Form form = {profile, resolved->variants,
                 resolved->cades.level >= CMS_CADES_T ? (CmsCadesOptions){CMS_CADES_BES} : resolved->cades};

    for (unsigned i = 0; i < forms->len; i++) {
        const Form *known = &g_array_index(forms, Form, i);

        if (known->profile == profile && known->variants == form.variants
            && known->cades.level == form.cades.level)
            return;
    }
    g_array_append_val(forms, form);
}

static GArray *forms_of_rules(const MilterGateway *gateway)
{
    GArray *forms = g_array_new(false, false, sizeof(Form));

    for (unsigned i = 0; i < gateway->config->rules->len; i++) {
        const ConfigRule *rule = gateway->config->rules->pdata[i];
        const MilterResolvedRule *resolved = g_hash_table_lookup(gateway->resolved_rules, rule);

        if (rule->sign == CONFIG_NO)
            continue;
        if (resolved->profiles->len == 0)
            add_form(forms, NULL, resolved);
        for (unsigned k = 0; k < resolved->profiles->len; k++)
            add_form(forms, resolved->profiles->pdata[k], resolved);
    }
    return forms;
}

static bool sign_and_verify(const PkiEntry *identity, const Form *form, GError **error)
{
    g_autoptr(Blob) content = blob_new_copy(TEXT, strlen(TEXT));
    g_autoptr(CmsObject) object = cms_sign_begin();
    CmsSigner signer = {identity->cert, identity->key, .options = {form->profile, .variants = form->variants},
                        form->cades};

    if (!cms_sign_add(object, content, &signer, error))
        return false;

    g_autoptr(SmimeEntity) mail = smime_wrap_signed(object, content, false, error);
    g_autoptr(SmimeLayer) layer = mail ? smime_layer_read(mail, budget_limits(), error) : NULL;
    g_autoptr(GPtrArray) results = layer
        ? cms_verify(layer->object, layer->content, &(CmsVerifyOptions){.at = time(NULL)}, error)
        : NULL;
    return results && cms_verify_all_signers(results, error);
}

/* A key that no rule uses is tried too, because a later rule may use it. */
static bool try_signing(const GArray *forms, const PkiEntry *identity, GError **error)
{
    bool tried = false;

    for (unsigned i = 0; i < forms->len; i++) {
        const Form *form = &g_array_index(forms, Form, i);

        if (form->profile && !cms_profile_has_key(form->profile, X509_get0_pubkey(identity->cert)))
            continue;
        if (!sign_and_verify(identity, form, error))
            return false;
        tried = true;
    }
    return tried || sign_and_verify(identity, &(Form){0}, error);
}

static bool try_decrypting(const PkiEntry *identity, const CmsProfile *profile, GError **error)
{
    g_autoptr(Blob) content = blob_new_copy(TEXT, strlen(TEXT));
    g_autoptr(GPtrArray) certs = pki_certs_new();
    g_auto(Secret) key = {0};
    CmsDecryption decryption;

    pki_certs_add(certs, identity->cert);

    g_autoptr(SmimeEntity) mail =
        smime_encrypt(content, &(CmsRecipientList){certs}, &(CmsOptions){profile}, error);
    g_autoptr(SmimeLayer) layer = mail ? smime_layer_read(mail, budget_limits(), error) : NULL;
    if (!layer || !cms_decrypt_prepare(&decryption, layer->object, error)
        || !cms_recipient_open(layer->object, &(CmsRecipientKeys){identity->key, identity->cert},
                               decryption.key_size, &key, error))
        return false;

    g_autoptr(Blob) opened = cms_decrypt(layer->object, &decryption, &key, NULL, error);
    g_autoptr(GBytes) text = opened ? blob_load(opened, error) : NULL;
    g_autoptr(GBytes) expected = g_bytes_new_static(TEXT, strlen(TEXT));
    return text && (g_bytes_equal(text, expected) || fail(error, ERROR_INVALID, "the text has changed"));
}

static bool may_still_sign(const MilterGateway *gateway, X509 *cert)
{
    return pki_cert_not_after(cert) >= time(NULL) && pki_cert_check_key_use(cert, PKI_USE_SIGN, NULL)
        && !pki_marked_keys_has(gateway->marks, cert, PKI_RETIRED)
        && !pki_marked_keys_has(gateway->marks, cert, PKI_BLOCKED);
}

/* We neither sign with a weak key nor encrypt to one, so it cannot be tried. It has its own finding. */
static void try_identity(const Trials *trials, const PkiEntry *identity, Failures *failures)
{
    EVP_PKEY *key = X509_get0_pubkey(identity->cert);
    const CmsProfile *profile = cms_profile_of_key(key);
    g_autofree char *weakness = pki_key_weakness(key);
    g_auto(Budget) budget;

    budget_open(&budget, &limits_default, strlen(TEXT));
    if (!profile || weakness)
        return;
    if (may_still_sign(trials->gateway, identity->cert))
        try_signing(trials->forms, identity, &failures->signing);
    if (pki_cert_check_key_use(identity->cert, PKI_USE_ENCRYPT, NULL))
        try_decrypting(identity, profile, &failures->decrypting);
}

static void *work(void *data)
{
    Trials *trials = data;

    for (unsigned i; (i = trials->next++) < trials->identities->len;)
        try_identity(trials, trials->identities->pdata[i], &trials->failures[i]);
    return NULL;
}

/* The calling thread works too, so it does not matter if no other can be started. */
static void work_in_threads(Trials *trials)
{
    unsigned count = MIN(MIN(g_get_num_processors(), THREADS_MAX), trials->identities->len);
    GThread *threads[THREADS_MAX] = {0};

    for (unsigned i = 1; i < count; i++)
        threads[i] = g_thread_try_new("trial", work, trials, NULL);
    work(trials);
    for (unsigned i = 1; i < count; i++)
        if (threads[i])
            g_thread_join(threads[i]);
}

static void report(const PkiEntry *identity, const char *trial, GError **failure, GPtrArray *findings)
{
    g_autoptr(GError) cause = g_steal_pointer(failure);
    g_autofree char *label = cause ? pki_cert_label(identity->cert) : NULL;

    if (cause)
        finding_warn(findings, "get a certificate for a new key, and retire this one",
                     "%s: a trial %s with the key of %s failed: %s", identity->path, trial, label,
                     cause->message);
}

void admin_check_trials(const MilterGateway *gateway, const GPtrArray *identities, GPtrArray *findings)
{
    g_autoptr(GArray) forms = forms_of_rules(gateway);
    g_autofree Failures *failures = g_new0(Failures, identities->len);

    work_in_threads(&(Trials){gateway, identities, forms, failures});
    for (unsigned i = 0; i < identities->len; i++) {
        report(identities->pdata[i], "signature", &failures[i].signing, findings);
        report(identities->pdata[i], "decryption", &failures[i].decrypting, findings);
    }
}
