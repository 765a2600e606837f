#include "milter/admin/import/signed_mail.h"

#include "base/budget.h"
#include "cms/content/compressed_data.h"
#include "cms/decrypt.h"
#include "cms/smime_attributes.h"
#include "cms/verify.h"
#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/pem.h"
#include "pki/keyfile/secret_file.h"
#include "smime/layer_content.h"
#include "smime/mime/from.h"
#include "smime/mime/header.h"
#include "smime/saved.h"
#include "smime/unwrap.h"

#include <string.h>

enum {
    CHAIN_MAX = 16
};

/* One good signature. */
typedef struct {
    const PkiTrust *trust;
    const CmsSignerResult *signer;
    const GPtrArray *enclosed; /* of X509: the message's */
    const GPtrArray *cas;      /* these, and the CAs that the gateway knows */
    const char *sender;        /* the address that the certificates must name, or NULL */
} Signature;

static bool has_issued(X509 *ca, X509 *cert)
{
    bool has = X509_check_issued(ca, cert) == X509_V_OK && budget_spend(BUDGET_SIGNATURES, 1, NULL)
        && X509_verify(cert, X509_get0_pubkey(ca)) == 1;

    ERR_clear_error();
    return has;
}

static X509 *find_issuer(X509 *cert, const GPtrArray *cas)
{
    for (unsigned i = 0; i < cas->len; i++)
        if (X509_check_ca(cas->pdata[i]) && has_issued(cas->pdata[i], cert))
            return cas->pdata[i];
    return NULL;
}

/* The chain to a trusted root, or NULL. */
static GPtrArray *trusted_chain(const Signature *signature, X509 *cert)
{
    g_autoptr(GPtrArray) chain = pki_certs_new();
    g_auto(GStrv) addresses = pki_cert_addresses(cert);
    PkiCheck check = {PKI_USE_ENCRYPT, time(NULL), signature->cas,
                      .address = signature->sender ? signature->sender : addresses[0], .chain = chain};

    return budget_spend(BUDGET_SIGNATURES, 1, NULL) && pki_trust_check(signature->trust, cert, &check, NULL)
        ? g_steal_pointer(&chain)
        : NULL;
}

/* Appends the intermediate CAs whose signatures lead to the certificate. */
static void add_chain(const Signature *signature, X509 *cert, GPtrArray *cas)
{
    g_autoptr(GPtrArray) trusted = trusted_chain(signature, cert);

    for (unsigned depth = 0; depth < CHAIN_MAX; depth++) {
        cert = find_issuer(cert, trusted ? trusted : signature->enclosed);
        if (!cert || admin_is_root(cert))
            return;
        pki_certs_add(cas, cert);
    }
}

static bool has_same_owner(const Signature *signature, X509 *cert)
{
    X509 *own = signature->signer->cert;
    g_auto(GStrv) addresses = pki_cert_addresses(cert);

    if (signature->sender)
        return pki_cert_names(cert, signature->sender);
    for (char **address = addresses; *address; address++)
        if (!pki_cert_names(own, *address))
            return false;
    return addresses[0] || X509_NAME_cmp(X509_get_subject_name(cert), X509_get_subject_name(own)) == 0;
}

/* A second certificate must come from a trusted CA, or from the CA of the signing one. If that CA is not at
 * hand, only the signer's own word counts; the chain is still checked at each use. */
static bool is_signers(const Signature *signature, X509 *cert, bool is_preferred)
{
    if (!pki_cert_check_key_use(cert, PKI_USE_ENCRYPT, NULL))
        return false;
    if (cert == signature->signer->cert)
        return true;
    if (!has_same_owner(signature, cert))
        return false;

    g_autoptr(GPtrArray) chain = trusted_chain(signature, cert);
    if (chain)
        return true;

    X509 *ca = find_issuer(signature->signer->cert, signature->cas);
    if (ca && X509_NAME_cmp(X509_get_subject_name(ca), X509_get_issuer_name(cert)) == 0)
        return has_issued(ca, cert);
    return is_preferred;
}

/* RFC 8551 2.5.3: the certificate that the signer prefers, else the signing one, else the newest one. */
static X509 *choose_certificate(const Signature *signature)
{
    const GPtrArray *certs = signature->enclosed;
    CmsCertId id;
    bool has_preference = cms_smime_key_preference(signature->signer->info, &id);
    X509 *best = NULL;

    for (unsigned i = 0; has_preference && i < certs->len; i++)
        if (cms_cert_id_matches(&id, certs->pdata[i]) && is_signers(signature, certs->pdata[i], true))
            return certs->pdata[i];
    if (is_signers(signature, signature->signer->cert, false))
        return signature->signer->cert;
    for (unsigned i = 0; i < certs->len; i++)
        if ((!best || pki_cert_not_before(certs->pdata[i]) > pki_cert_not_before(best))
            && is_signers(signature, certs->pdata[i], false))
            best = certs->pdata[i];
    return best;
}

static bool take_certificate(const Signature *signature, AdminImportFile *file, GError **error)
{
    const CmsSignerResult *signer = signature->signer;

    if (signer->error)
        return fail(error, signer->error->code,
                    "no certificate is taken, as the signature does not verify: %s", signer->error->message);

    g_autofree char *label = pki_cert_label(signer->cert);
    if (signature->sender && !pki_cert_names(signer->cert, signature->sender)) {
        file->refusal = ADMIN_IMPORT_SIGNER_UNNAMED;
        return fail(error, ERROR_UNTRUSTED, "it is from %s, but is signed with the certificate of %s",
                    signature->sender, label);
    }

    X509 *cert = choose_certificate(signature);
    if (!cert)
        return fail(
            error, ERROR_NO_KEY,
            "the certificate of %s is only for signing, and the message has none for encryption that "
            "is shown to be from the same CA; import the CA first, or ask for the certificate as a file",
            label);
    pki_certs_add(file->bundle.certs, cert);
    add_chain(signature, cert, file->chain);
    return true;
}

/* Succeeds if any signature gives a certificate. A weak signature will do, as it only shows which certificate
 * the signer has. */
static bool read_signatures(AdminBatch *batch, const SmimeLayer *layer, AdminImportFile *file, GError **error)
{
    const CmsObject *object = layer->object;
    CmsVerifyOptions options = {.at = time(NULL), .allow_weak = true, .only_attributes = !layer->content};
    g_autoptr(GPtrArray) results = cms_verify(object, layer->content, &options, error);
    g_autoptr(GError) first = NULL;

    if (!results)
        return false;

    g_autoptr(GPtrArray) cas = admin_batch_cas(batch, object->certs);
    for (unsigned i = 0; i < results->len; i++) {
        Signature signature = {pki_keyring_trust(batch->gateway->keyring), results->pdata[i], object->certs,
                               cas, batch->request->addresses ? NULL : file->sender};

        take_certificate(&signature, file, first ? NULL : &first);
    }
    return file->bundle.certs->len > 0 || fail_with(error, &first);
}

static Blob *decrypt(const AdminBatch *batch, const CmsObject *object, GError **error)
{
    CmsDecryption decryption;

    if (!cms_decrypt_prepare(&decryption, object, error))
        return NULL;
    for (unsigned i = 0; i < batch->identities->len; i++) {
        const PkiEntry *identity = batch->identities->pdata[i];
        g_auto(Secret) key = {0};

        if (cms_recipient_open(object, &(CmsRecipientKeys){identity->key, identity->cert},
                               decryption.key_size, &key, NULL))
            return cms_decrypt(object, &decryption, &key, NULL, error);
    }
    return fail_null(
        error, ERROR_NO_KEY,
        "it is encrypted, and no identity of this gateway opens it; ask for a message that is only "
        "signed");
}

/* Outlook and some relays put a multipart/mixed around the layer. *layer is NULL if there is none. */
static bool find_layer(const SmimeEntity *entity, SmimeLayer **layer, GError **error)
{
    g_autoptr(SmimeEntity) part = NULL;

    if (smime_unwrap_only_part(entity, &part, NULL) && part)
        entity = part;
    return !smime_has_layer(entity) || (*layer = smime_layer_read(entity, budget_limits(), error));
}

/* Goes inwards until a signature is the sender's. An outer one may be that of a gateway or a list. */
static bool read_layer(AdminBatch *batch, const SmimeLayer *layer, unsigned depth, AdminImportFile *file,
                       GError **error)
{
    const CmsObject *object = layer->object;
    g_autoptr(GError) unusable = NULL;
    g_autoptr(SmimeLayer) inner = NULL;

    if (depth == budget_limits()->layers)
        return fail(error, ERROR_LIMIT, "more than %u layers (max_layers)", depth);
    if (object->type == CMS_SIGNED && object->signers->len == 0)
        return fail(error, ERROR_INVALID,
                    "the message has certificates but no signature; if you trust them, save "
                    "them with \"sealgate inspect --certs\", and import that file");
    if (object->type == CMS_SIGNED && read_signatures(batch, layer, file, &unusable))
        return true;
    if (unusable && (!layer->content || !error_is(unusable, ERROR_UNTRUSTED)))
        return fail_with(error, &unusable);
    if (!layer->content)
        return fail(error, ERROR_MALFORMED, "the message has no content");

    g_autoptr(Blob) content = cms_decrypt_applies(object) ? decrypt(batch, object, error)
        : object->type == CMS_COMPRESSED                  ? cms_decompress(object, budget_limits(), error)
                                                          : blob_ref(layer->content);
    g_autoptr(SmimeEntity) entity = content ? smime_content_entity(layer, content, NULL) : NULL;
    if (!content || (entity && !find_layer(entity, &inner, error)))
        return false;
    if (inner && read_layer(batch, inner, depth + 1, file, unusable ? NULL : error))
        return true;
    if (unusable)
        return fail_with(error, &unusable);
    return !inner && fail(error, ERROR_NO_KEY, "the message is not signed; ask its sender for a signed one");
}

static bool has_extension(const char *path, const char *extension)
{
    const char *dot = strrchr(path, '.');

    return dot && g_ascii_strcasecmp(dot, extension) == 0;
}

/* A CMS object without MIME. A bundle of certificates has no signer, and a CA's signed answer (RFC 5272) has
 * another content type. */
static bool find_bare_layer(const char *path, SmimeLayer **layer, GError **error)
{
    g_autoptr(GPtrArray) blocks = pki_pem_read(path, NULL);
    const PkiBlock *block = blocks && blocks->len == 1 ? blocks->pdata[0] : NULL;
    g_autoptr(Blob) ber = block && block->der ? blob_new_bytes(block->der) : NULL;
    g_autoptr(GError) cause = NULL;
    g_auto(Budget) attempt; /* a large bundle exceeds the limits of a message */

    budget_open(&attempt, budget_limits(), ber ? blob_size(ber) : 0);
    *layer = ber ? smime_layer_of_object(ber, budget_limits(), &cause) : NULL;
    if (error_is(cause, ERROR_LIMIT) && (has_extension(path, ".p7s") || has_extension(path, ".p7m")))
        return fail_with(error, &cause);
    if (*layer
        && !(smime_layer_holds_mail(*layer)
             && ((*layer)->object->signers->len > 0 || (*layer)->object->recipients->len > 0)))
        g_clear_pointer(layer, smime_layer_free);
    return true;
}

static bool read_message(AdminBatch *batch, GBytes *bytes, AdminImportFile *file, GError **error)
{
    g_autoptr(Blob) saved = blob_new_bytes(bytes);
    g_autoptr(Blob) sent = smime_saved_as_sent(saved, NULL);
    g_autoptr(SmimeEntity) message = sent ? smime_entity_parse(sent, NULL) : NULL;
    g_autoptr(SmimeLayer) layer = NULL;

    if (message && !find_layer(message, &layer, error))
        return false;
    if (layer && smime_entity_get(message, "From")) {
        file->sender = smime_from_author(message);
        if (!file->sender && !batch->request->addresses) {
            file->refusal = ADMIN_IMPORT_SIGNER_UNNAMED;
            return fail(error, ERROR_UNTRUSTED, "its From field does not name exactly one address");
        }
    }
    if (!layer && !find_bare_layer(file->path, &layer, error))
        return false;
    file->is_message = layer != NULL;
    if (layer)
        return read_layer(batch, layer, 0, file, error);

    /* A CA may send a certificate as text in a message. */
    g_auto(PkiBundle) in_text = pki_bundle_new();
    bool is_mail = message && smime_entity_get(message, "From"), unrelated = false;
    if ((is_mail || has_extension(file->path, ".msg"))
        && !pki_bundle_try(&in_text, file->path, NULL, &unrelated, NULL) && unrelated) {
        file->is_skipped = batch->import->has_many;
        return fail(error, ERROR_USAGE, "%s",
                    is_mail ? "the message has no S/MIME signature; if a certificate or a signed message is "
                              "attached to it, save the attachment and import that"
                            : "this is Outlook's own format; save the message as an .eml file");
    }
    return true;
}

void admin_import_read_message(AdminBatch *batch, AdminImportFile *file)
{
    g_autoptr(GBytes) bytes = pki_secret_file_load(file->path, NULL);
    g_auto(Budget) budget;

    budget_open(&budget, &batch->gateway->config->limits, bytes ? g_bytes_get_size(bytes) : 0);
    if (bytes && !budget_final_result(read_message(batch, bytes, file, &file->error), &file->error))
        g_prefix_error(&file->error, "%s: ", file->path);
    else
        file->refusal = ADMIN_IMPORT_OTHER;
    ERR_clear_error();
}
