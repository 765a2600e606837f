#include "cms/cades/tsa_client.h"

#include "base/http_client.h"
#include "base/spelling.h"
#include "base/text.h"
#include "cms/cades/oids.h"

enum {
    ANSWER_MAX = 256 << 10,
    TIMEOUT = 15, /* seconds */
    NONCE_SIZE = 8,
    GRANTED_WITH_CHANGES = 1,
    UTF8_STRING = 0x0c,
};

const CmsDigest *cms_tsa_digest(const CmsCadesOptions *options, const CmsDigest *own, GError **error)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(0, NULL, true);

    if (!options->authority_digest)
        return own;
    CMS_EACH_ROW (profile, digest, digests) {
        if (digest->send && g_ascii_strcasecmp(digest->name, options->authority_digest) == 0)
            return digest;
        if (digest->send)
            g_ptr_array_add(names, (char *)digest->name);
    }
    g_autofree char *advice = spelling_advice(options->authority_digest, (const char *const *)names->pdata);
    return fail_null(error, ERROR_USAGE, "unknown digest \"%s\" for time-stamps; %s",
                     options->authority_digest, advice);
}

static GBytes *make_request(const CmsHash *imprint, AsnBytes nonce)
{
    g_autoptr(AsnWriter) out = asn_writer_new();

    asn_open(out, ASN_SEQUENCE);
    asn_write_uint(out, 1);
    cms_hash_write(out, imprint);
    asn_write_raw(out, nonce);
    asn_write_string(out, ASN_BOOLEAN, (AsnBytes){(const uint8_t *)"\xff", 1}); /* certReq */
    asn_close(out);
    return asn_writer_copy(out);
}

static bool read_status(AsnReader *in, GError **error)
{
    AsnReader fields, texts;
    AsnBytes text = {(const uint8_t *)"", 0};
    unsigned status;

    if (!asn_enter(in, ASN_SEQUENCE, &fields, error) || !asn_read_uint(&fields, &status, error))
        return false;
    if (status <= GRANTED_WITH_CHANGES)
        return true;

    bool explained = asn_enter(&fields, ASN_SEQUENCE, &texts, NULL)
        && asn_read_string(&texts, UTF8_STRING, &text, NULL) && text.size > 0;
    g_autofree char *words = explained ? g_strndup((const char *)text.data, MIN(text.size, 200)) : NULL;
    g_autofree char *printable = text_printable(words ? words : "no reason given");
    return fail(error, ERROR_SYSTEM, "it rejects the request with status %u (%s)", status, printable);
}

static bool check_reply(const CmsStampToken *token, const CmsHash *imprint, AsnBytes nonce, GError **error)
{
    if (token->imprint.digest != imprint->digest || !asn_bytes_equal(token->imprint.value, imprint->value))
        return fail(error, ERROR_INVALID, "its token has another imprint than the request");
    if (!asn_bytes_equal(token->nonce, nonce))
        return fail(error, ERROR_INVALID, "its token has another nonce than the request");
    return true;
}

static bool ask(const CmsHash *imprint, const CmsCadesOptions *options, const GPtrArray *certs,
                AsnArena *arena, AsnBytes *der, int64_t *stamped_at, GError **error)
{
    g_autoptr(AsnWriter) nonce = asn_writer_new();
    g_auto(Secret) random = {0};
    g_autoptr(GError) cause = NULL;

    if (!secret_generate(&random, NONCE_SIZE, error))
        return false;
    asn_write_magnitude(nonce, (AsnBytes){random.data, random.size});

    g_autoptr(GBytes) request = make_request(imprint, asn_writer_bytes(nonce));
    g_autoptr(GByteArray) body = http_fetch(
        &(HttpRequest){options->authority, request, "application/timestamp-query", ANSWER_MAX, TIMEOUT},
        &cause);
    if (!body)
        return fail(error, ERROR_SYSTEM, "%s", cause->message);

    AsnReader in = asn_reader(asn_arena_copy(arena, (AsnBytes){body->data, body->len}), arena), fields,
              element;
    CmsVerifyOptions check = {options->trust, certs, time(NULL), .address = options->address};
    CmsStampToken token;
    if (!asn_enter(&in, ASN_SEQUENCE, &fields, error) || !read_status(&fields, error)
        || !asn_split(&fields, ASN_SEQUENCE, &element, error))
        return false;
    *der = element.rest;
    if (!cms_stamp_token_read(&element, &limits_default, &token, error)
        || !check_reply(&token, imprint, asn_writer_bytes(nonce), error)
        || !cms_stamp_token_verify(&token, &check, error))
        return false;
    *stamped_at = token.time;
    return true;
}

bool cms_tsa_stamp(AsnWriter *out, const char *attribute, CmsDigested *subject, const CmsDigest *own,
                   const CmsCadesOptions *options, const GPtrArray *certs, int64_t *stamped_at,
                   GError **error)
{
    const CmsDigest *digest = cms_tsa_digest(options, own, error);
    CmsHash imprint;
    AsnBytes token;

    if (!options->authority)
        return fail(error, ERROR_USAGE, "%s needs a time-stamp authority",
                    cms_cades_level_title(options->level));
    if (!digest || !cms_hash_make(subject, digest, &imprint, error))
        return false;
    if (!ask(&imprint, options, certs, subject->arena, &token, stamped_at, error)) {
        /* The message leaves out the URL: it may contain a password, and the mail's sender would see it. */
        g_prefix_error(error, "no time-stamp from the authority: ");
        return false;
    }
    cms_attribute_open(out, attribute);
    asn_write_raw(out, token);
    cms_attribute_close(out);
    return true;
}

static bool add_answers(GArray *proofs, const CmsStampToken *token, const GPtrArray *known,
                        const PkiPast *past, const CmsCadesOptions *options)
{
    g_autoptr(GPtrArray) certs = g_ptr_array_new();
    g_autoptr(GPtrArray) chain = pki_certs_new();
    CmsVerifyOptions alone = {.certs = certs, .is_token = true};
    PkiCheck check = {PKI_USE_STAMP, token->time, certs, .address = options->address, chain};

    g_ptr_array_extend(certs, (GPtrArray *)known, NULL, NULL);
    g_ptr_array_extend(certs, (GPtrArray *)pki_trust_services(options->trust), NULL, NULL);
    g_ptr_array_extend(certs, token->object->certs, NULL, NULL);

    g_autoptr(GError) cause = NULL;
    g_autoptr(GPtrArray) results = cms_verify(token->object, token->object->content, &alone, &cause);
    const CmsSignerResult *signature = results ? results->pdata[0] : NULL;
    if (!signature || signature->error || !pki_trust_check(options->trust, signature->cert, &check, &cause))
        return false;

    g_autofree PkiProof *found = g_new0(PkiProof, chain->len);
    if (!pki_trust_check_past(options->trust, chain, past, found, &cause))
        return false;
    for (unsigned i = 0; i + 1 < chain->len; i++) {
        bool wanted = found[i].answer != NULL;

        for (unsigned j = 0; wanted && j < proofs->len; j++) {
            GBytes *other = g_array_index(proofs, PkiProof, j).answer;

            wanted = !other || !g_bytes_equal(other, found[i].answer);
        }
        if (wanted)
            g_array_append_val(proofs, found[i]);
    }
    return true;
}

void cms_tsa_add_answers(GArray *proofs, const CmsObject *object, const CmsSignerInfo *info,
                         const GPtrArray *certs, const PkiPast *past, const CmsCadesOptions *options)
{
    const GArray *attributes = info->unsigned_attributes.items;
    CmsStampToken token;

    for (unsigned i = 0; attributes && i < attributes->len; i++) {
        CmsAttribute attribute = g_array_index(attributes, CmsAttribute, i);

        while (g_str_equal(attribute.oid, CMS_OID_SIGNATURE_STAMP) && asn_more(&attribute.values)
               && cms_stamp_token_read(&attribute.values, &object->limits, &token, NULL))
            if (token.time == past->moment.at && add_answers(proofs, &token, certs, past, options))
                return;
    }
}
