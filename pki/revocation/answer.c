#include "pki/revocation/answer.h"

#include "base/http_client.h"
#include "pki/ldap/directory.h"
#include "pki/revocation/ocsp.h"

#include <string.h>

enum {
    MAX_CRL_SIZE = 32 << 20
};

bool pki_query_has_server(const PkiQuery *query)
{
    const GPtrArray *directories = query->kind == PKI_QUERY_OCSP ? NULL : query->directories;

    for (unsigned i = 0; directories && i < directories->len; i++)
        if (pki_directory_serves(directories->pdata[i], query->url))
            return true;
    return http_is_url(query->url);
}

/* The key holds the issuer's name and public key, because an answer is verified against only these. */
char *pki_query_key(const PkiQuery *query)
{
    const ASN1_BIT_STRING *key = X509_get0_pubkey_bitstr(query->issuer);
    g_autofree char *digest =
        g_compute_checksum_for_data(G_CHECKSUM_SHA256, ASN1_STRING_get0_data(key), ASN1_STRING_length(key));
    g_autofree char *name = pki_name_text(X509_get_subject_name(query->issuer));
    g_autofree char *serial =
        query->kind == PKI_QUERY_OCSP ? pki_serial_text(X509_get0_serialNumber(query->cert)) : NULL;
    const char *subject = serial ? serial : query->kind == PKI_QUERY_CRL ? "crl" : "delta";

    return g_strdup_printf("%s %s %zu %s %s", digest, subject, strlen(name), name, query->url);
}

/* An LDAP entry may hold a CRL for each key of its CA. Returns the newest CRL that the query's issuer has
 * signed, or the first value if there is none. */
static GBytes *newest_of_issuer(const GPtrArray *values, const PkiQuery *query)
{
    g_auto(PkiAnswer) newest = {0};
    GBytes *chosen = values->pdata[0];

    for (unsigned i = 0; values->len > 1 && i < values->len; i++) {
        g_auto(PkiAnswer) answer = {0};

        if (pki_answer_read(&answer, values->pdata[i], query, NULL)
            && pki_answer_is_older(&newest, &answer)) {
            pki_answer_clear(&newest);
            newest = pki_answer_copy(&answer);
            chosen = values->pdata[i];
        }
    }
    return g_bytes_ref(chosen);
}

/* An LDAP URL without a host can mean any configured directory, so each is tried in turn. */
static GBytes *fetch_from_directories(const PkiQuery *query, long seconds, GError **error)
{
    PkiDirectoryCrlRequest request = {query->url, query->kind == PKI_QUERY_DELTA_CRL, MAX_CRL_SIZE, seconds};
    g_autoptr(GString) causes = g_string_new(NULL);

    for (unsigned i = 0; i < query->directories->len; i++) {
        const PkiDirectory *directory = query->directories->pdata[i];
        g_autoptr(GError) cause = NULL;

        if (!pki_directory_serves(directory, query->url))
            continue;

        g_autoptr(GPtrArray) values = pki_directory_fetch_crls(directory, &request, &cause);
        if (values)
            return newest_of_issuer(values, query);
        g_string_append_printf(causes, "%s%s", causes->len ? ", " : "", cause->message);
    }
    return fail_null(error, ERROR_NO_STATUS, "%s", causes->str);
}

static GBytes *download(const char *url, long seconds, const atomic_bool *cancelled, GError **error)
{
    GByteArray *body = http_fetch(&(HttpRequest){url, .max_size = MAX_CRL_SIZE, seconds, cancelled}, error);

    return body ? g_byte_array_free_to_bytes(body) : NULL;
}

GBytes *pki_query_fetch(const PkiQuery *query, long seconds, const atomic_bool *cancelled, bool *reached,
                        GError **error)
{
    if (query->kind == PKI_QUERY_OCSP)
        return pki_ocsp_fetch(query->url, query->cert, query->issuer, seconds, cancelled, reached, error);

    GBytes *bytes = http_is_url(query->url) ? download(query->url, seconds, cancelled, error)
                                            : fetch_from_directories(query, seconds, error);
    *reached = bytes != NULL;
    return bytes;
}

static bool read_response(PkiAnswer *answer, GBytes *bytes, const PkiOcspCheck *check, GError **error)
{
    PkiStatement statement;

    if (!pki_ocsp_statement(bytes, check, &statement, error))
        return false;
    *answer = (PkiAnswer){NULL, g_bytes_ref(bytes), statement.status, statement.period};
    return true;
}

static bool read_crl(PkiAnswer *answer, GBytes *bytes, X509 *issuer, GError **error)
{
    g_autoptr(PkiVerifiedCrl) crl =
        pki_verified_crl_parse(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), error);

    if (!crl || !pki_verified_crl_check(crl, issuer, error))
        return false;
    *answer = (PkiAnswer){pki_verified_crl_ref(crl), .period = pki_verified_crl_period(crl)};
    return true;
}

bool pki_answer_read(PkiAnswer *answer, GBytes *bytes, const PkiQuery *query, GError **error)
{
    return query->kind == PKI_QUERY_OCSP
        ? read_response(answer, bytes, &(PkiOcspCheck){query->cert, query->issuer}, error)
        : read_crl(answer, bytes, query->issuer, error);
}

bool pki_answer_read_stored(PkiAnswer *answer, GBytes *bytes, const PkiQuery *query)
{
    PkiOcspCheck archived = {query->cert, query->issuer, .archived = true};

    return pki_answer_read(answer, bytes, query, NULL)
        || (query->kind == PKI_QUERY_OCSP && read_response(answer, bytes, &archived, NULL)
            && answer->status == PKI_STATUS_REVOKED);
}

PkiAnswer pki_answer_copy(const PkiAnswer *answer)
{
    if (answer->crl)
        pki_verified_crl_ref(answer->crl);
    if (answer->previous_crl)
        pki_verified_crl_ref(answer->previous_crl);
    if (answer->response)
        g_bytes_ref(answer->response);
    return *answer;
}

/* Whether `crl` may list a revocation that its successor does not. */
static bool may_list_more(PkiVerifiedCrl *crl, const PkiAnswer *successor)
{
    return crl
        && (pki_verified_crl_has_newer_base(successor->crl, crl)
            || pki_answer_is_older(successor, &(PkiAnswer){crl, .period = pki_verified_crl_period(crl)}));
}

void pki_answer_replace(PkiAnswer *answer, const PkiAnswer *other)
{
    g_auto(PkiAnswer) old = *answer;
    PkiVerifiedCrl *previous_crl = may_list_more(old.crl, other) ? old.crl : old.previous_crl;

    *answer = pki_answer_copy(other);
    if (may_list_more(previous_crl, other)) {
        pki_verified_crl_unref(answer->previous_crl);
        answer->previous_crl = pki_verified_crl_ref(previous_crl);
    }
}

void pki_answer_clear(PkiAnswer *answer)
{
    pki_verified_crl_unref(answer->previous_crl);
    pki_verified_crl_unref(answer->crl);
    g_bytes_unref(answer->response);
}

/* The dates have whole seconds. Within the same second, the CRL number decides, and an OCSP answer that says
 * "revoked" counts as the newer one. */
bool pki_answer_is_older(const PkiAnswer *answer, const PkiAnswer *other)
{
    if (answer->period.from != other->period.from)
        return answer->period.from < other->period.from;
    if (answer->crl && other->crl)
        return pki_verified_crl_is_newer(other->crl, answer->crl);
    return other->status == PKI_STATUS_REVOKED && answer->status != PKI_STATUS_REVOKED;
}
