/* Fuzzes a CMS object in BER: reads, describes, verifies, decrypts and decompresses it, layer by layer, with
 * keys of every profile. Nothing here can reach the network, because the PkiTrust has no PkiRevocation. */
#include "cli/describe/layer.h"
#include "cms/algorithm/signature.h"
#include "cms/content/compressed_data.h"
#include "cms/content/digested_data.h"
#include "cms/decrypt.h"
#include "cms/nesting.h"
#include "cms/read.h"
#include "cms/smime_attributes.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>
#include <sys/stat.h>

/* As in key_seeds.py. */
#define PASSWORD "sesame"
#define CONTENT "Content-Type: text/plain\r\n\r\nFuzz.\r\n"

static PkiBundle people;
static GArray *holders;
static CmsSharedKey shared[2];
static CmsVerifyOptions check;
static Blob *signed_content;

/* A real sender can sign any attributes, but libFuzzer cannot make signatures. So a wrong signature value is
 * accepted, and this flag records that. */
static bool excused;

FUZZ_WRAP(cms_signature_check);

bool wrap_cms_signature_check(const CmsSignatureJob *job, AsnBytes value, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (real_cms_signature_check(job, value, &cause))
        return true;
    if (!error_is(cause, ERROR_INVALID) || value.size == 0 || value.data[value.size - 1] == 0)
        return fail_with(error, &cause);
    excused = true;
    return true;
}

static void add_holders(void)
{
    holders = g_array_new(false, false, sizeof(CmsRecipientKeys));
    for (unsigned i = 0; i < people.certs->len; i++) {
        X509 *cert = people.certs->pdata[i];
        CmsRecipientKeys holder = {pki_bundle_key_for(&people, cert), cert, people.certs};

        if (holder.key)
            g_array_append_val(holders, holder);
    }
    /* Shared keys of all zeros, in the two sizes that the profiles use. */
    for (unsigned i = 0; i < G_N_ELEMENTS(shared); i++) {
        shared[i].key.size = 16 << i;
        g_array_append_vals(holders, &(CmsRecipientKeys){.shared = &shared[i]}, 1);
    }
    g_array_append_vals(holders,
                        &(CmsRecipientKeys){.password = {(const uint8_t *)PASSWORD, strlen(PASSWORD)}}, 1);
}

void fuzz_setup(void)
{
    g_auto(PkiBundle) roots = fuzz_bundle("roots.pem");
    g_autofree char *written_last = fuzz_key_path("roots.pem");
    PkiTrust *trust = pki_trust_new();
    struct stat status;

    people = fuzz_bundle("people.pem");
    add_holders();
    for (unsigned i = 0; i < roots.certs->len; i++)
        pki_trust_add_anchor(trust, roots.certs->pdata[i]);
    /* Verify as of the time when the seeds were made, so that they never expire. */
    g_assert_cmpint(stat(written_last, &status), ==, 0);
    check = (CmsVerifyOptions){trust, people.certs, status.st_mtime, .countersignatures = true};
    signed_content = blob_new_copy(CONTENT, strlen(CONTENT));
}

static void read_reply_attributes(const CmsSignerInfo *info)
{
    g_autoptr(GBytes) capabilities = cms_smime_capabilities(info);
    CmsCertId id;

    if (cms_smime_key_preference(info, &id))
        cms_cert_id_find(&id, people.certs);
    for (const char *const *name = cms_profile_names(); capabilities && *name; name++)
        cms_smime_best_cipher(cms_profile_named(*name, NULL), capabilities);
}

static void verify(const CmsObject *object, const Blob *content)
{
    g_autoptr(GError) error = NULL;

    excused = false;
    g_autoptr(GPtrArray) results = cms_verify(object, content, &check, &error);
    if (!fuzz_outcome(results, &error))
        return;
    for (unsigned i = 0; i < results->len; i++)
        read_reply_attributes(((const CmsSignerResult *)results->pdata[i])->info);
    if (!fuzz_outcome(cms_verify_all_signers(results, &error), &error) || excused)
        return;
    fuzz_has_passed = true;
    /* The trusted keys have signed only CONTENT, so any other content is a forgery. */
    if (cms_type_of(object->content_type) == CMS_DATA)
        fuzz_assert_same(content, signed_content);
}

static bool recover_key(const CmsObject *object, CmsKeySize size, Secret *key)
{
    g_autoptr(GError) error = NULL;

    if (object->type == CMS_ENCRYPTED) {
        *key = shared[size.size > 16].key;
        return true;
    }
    for (unsigned i = 0; i < holders->len; i++) {
        const CmsRecipientKeys *holder = &g_array_index(holders, CmsRecipientKeys, i);

        if (fuzz_outcome(cms_recipient_open(object, holder, size, key, &error), &error))
            return true;
    }
    return false;
}

static Blob *decrypt(const CmsObject *object)
{
    g_autoptr(GError) error = NULL;
    g_auto(Secret) key = {0};
    CmsDecryption decryption;

    if (!fuzz_outcome(cms_decrypt_prepare(&decryption, object, &error), &error)
        || !recover_key(object, decryption.key_size, &key))
        return NULL;
    Blob *content = cms_decrypt(object, &decryption, &key, people.certs, &error);
    if (fuzz_outcome(content, &error))
        fuzz_has_passed = true;
    return content;
}

static Blob *decompress(const CmsObject *object)
{
    g_autoptr(GError) error = NULL;
    Limits limits = limits_default;

    limits.message_size = 1 << 20;

    Blob *content = cms_decompress(object, &limits, &error);
    if (fuzz_outcome(content, &error)) {
        g_assert_cmpuint(blob_size(content), <=, limits.message_size);
        fuzz_has_passed = true;
    }
    return content;
}

static Blob *open_content(const CmsObject *object)
{
    g_autoptr(GError) error = NULL;
    Blob *content = object->content ? object->content : signed_content;

    if (cms_decrypt_applies(object))
        return decrypt(object);
    if (object->type == CMS_COMPRESSED)
        return decompress(object);
    if (object->type == CMS_SIGNED)
        verify(object, content);
    if (object->type == CMS_DIGESTED
        && fuzz_outcome(cms_digested_data_check(object, content, true, &error), &error))
        fuzz_has_passed = true;
    return blob_ref(content);
}

static void examine(Blob *ber, unsigned depth)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(CmsObject) object = cms_object_read(ber, &limits_default, &error);

    if (!fuzz_outcome(object, &error))
        return;
    /* Describe it without the content. With it, the signatures would be verified two more times. */
    g_autoptr(CliReport) report = cli_report_new();
    cli_describe_layer(report, object, "none", NULL, &check);
    cli_report_print_json(report);
    cli_report_print_text(report);

    g_autoptr(Blob) content = open_content(object);
    if (!content || !cms_nesting_applies(object) || depth >= limits_default.layers)
        return;
    g_autoptr(Blob) inner = cms_nesting_unwrap(object, content, &error);
    if (fuzz_outcome(inner, &error))
        examine(inner, depth + 1);
}

void fuzz_one(const uint8_t *data, size_t size)
{
    g_autoptr(Blob) ber = blob_new_copy(data, size);

    fuzz_cheap_reset();
    examine(ber, 0);
}
