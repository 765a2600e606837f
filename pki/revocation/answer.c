#include "pki/revocation/answer.h"

#include "base/http_client.h"
#include "pki/ldap/directory.h"
#include "pki/revocation/ocsp.h"

#include <string.h>

enum {
    MAX_CRL_SIZE = 32 << 20
};

bool pki_question_has_server(const PkiQuestion *question)
{
    const GPtrArray *directories = question->kind == PKI_ASK_OCSP ? NULL : question->directories;

    for (unsigned i = 0; directories && i < directories->len; i++)
        if (pki_directory_serves(directories->pdata[i], question->url))
            return true;
    return http_is_url(question->url);
}

/* By the issuer's name and key, which are all that an answer is checked against. */
char *pki_question_key(const PkiQuestion *question)
{
    const ASN1_BIT_STRING *key = X509_get0_pubkey_bitstr(question->issuer);
    g_autofree char *digest = g_compute_checksum_for_data(G_CHECKSUM_SHA256, key->data, key->length);
    g_autofree char *name = pki_name_text(X509_get_subject_name(question->issuer));
    g_autofree char *serial =
        question->kind == PKI_ASK_OCSP ? pki_serial_text(X509_get0_serialNumber(question->cert)) : NULL;
    const char *subject = serial ? serial : question->kind == PKI_ASK_CRL ? "crl" : "delta";

    return g_strdup_printf("%s %s %zu %s %s", digest, subject, strlen(name), name, question->url);
}

/* An entry may hold a CRL for each of its CA's keys. */
static GBytes *newest_of_issuer(const GPtrArray *values, const PkiQuestion *question)
{
    g_auto(PkiAnswer) newest = {0};
    GBytes *chosen = values->pdata[0];

    for (unsigned i = 0; values->len > 1 && i < values->len; i++) {
        g_auto(PkiAnswer) answer = {0};

        if (pki_answer_read(&answer, values->pdata[i], question, NULL)
            && pki_answer_precedes(&newest, &answer)) {
            pki_answer_clear(&newest);
            newest = pki_answer_copy(&answer);
            chosen = values->pdata[i];
        }
    }
    return g_bytes_ref(chosen);
}

/* A URL without a host may mean any of them. */
static GBytes *ask_directories(const PkiQuestion *question, long seconds, GError **error)
{
    PkiDirectoryCrlJob job = {question->url, question->kind == PKI_ASK_DELTA_CRL, MAX_CRL_SIZE, seconds};
    g_autoptr(GString) causes = g_string_new(NULL);

    for (unsigned i = 0; i < question->directories->len; i++) {
        const PkiDirectory *directory = question->directories->pdata[i];
        g_autoptr(GError) cause = NULL;

        if (!pki_directory_serves(directory, question->url))
            continue;

        g_autoptr(GPtrArray) values = pki_directory_fetch_crls(directory, &job, &cause);
        if (values)
            return newest_of_issuer(values, question);
        g_string_append_printf(causes, "%s%s", causes->len ? ", " : "", cause->message);
    }
    return fail_null(error, ERROR_NO_STATUS, "%s", causes->str);
}

static GBytes *download(const char *url, long seconds, const atomic_bool *cancelled, GError **error)
{
    GByteArray *body = http_fetch(&(HttpRequest){url, .max_size = MAX_CRL_SIZE, seconds, cancelled}, error);

    return body ? g_byte_array_free_to_bytes(body) : NULL;
}

GBytes *pki_question_fetch(const PkiQuestion *question, long seconds, const atomic_bool *cancelled,
                           bool *reached, GError **error)
{
    if (question->kind == PKI_ASK_OCSP)
        return pki_ocsp_fetch(question->url, question->cert, question->issuer, seconds, cancelled, reached,
                              error);

    GBytes *bytes = http_is_url(question->url) ? download(question->url, seconds, cancelled, error)
                                               : ask_directories(question, seconds, error);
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

static bool read_list(PkiAnswer *answer, GBytes *bytes, X509 *issuer, GError **error)
{
    g_autoptr(PkiVerifiedCrl) list =
        pki_verified_crl_parse(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), error);

    if (!list || !pki_verified_crl_check(list, issuer, error))
        return false;
    *answer = (PkiAnswer){pki_verified_crl_ref(list), .period = pki_verified_crl_period(list)};
    return true;
}

bool pki_answer_read(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question, GError **error)
{
    return question->kind == PKI_ASK_OCSP
        ? read_response(answer, bytes, &(PkiOcspCheck){question->cert, question->issuer}, error)
        : read_list(answer, bytes, question->issuer, error);
}

bool pki_answer_read_stored(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question)
{
    PkiOcspCheck archived = {question->cert, question->issuer, .archived = true};

    return pki_answer_read(answer, bytes, question, NULL)
        || (question->kind == PKI_ASK_OCSP && read_response(answer, bytes, &archived, NULL)
            && answer->status == PKI_STATUS_REVOKED);
}

PkiAnswer pki_answer_copy(const PkiAnswer *answer)
{
    if (answer->list)
        pki_verified_crl_ref(answer->list);
    if (answer->former)
        pki_verified_crl_ref(answer->former);
    if (answer->response)
        g_bytes_ref(answer->response);
    return *answer;
}

/* Whether `list` may show a revocation that the CRL in its place does not. */
static bool outlives(PkiVerifiedCrl *list, const PkiAnswer *successor)
{
    return list
        && (pki_verified_crl_moves_on(successor->list, list)
            || pki_answer_precedes(successor, &(PkiAnswer){list, .period = pki_verified_crl_period(list)}));
}

void pki_answer_replace(PkiAnswer *answer, const PkiAnswer *other)
{
    g_auto(PkiAnswer) old = *answer;
    PkiVerifiedCrl *former = outlives(old.list, other) ? old.list : old.former;

    *answer = pki_answer_copy(other);
    if (outlives(former, other)) {
        pki_verified_crl_unref(answer->former);
        answer->former = pki_verified_crl_ref(former);
    }
}

void pki_answer_clear(PkiAnswer *answer)
{
    pki_verified_crl_unref(answer->former);
    pki_verified_crl_unref(answer->list);
    g_bytes_unref(answer->response);
}

/* Dates count whole seconds. Within one, a revocation comes last. */
bool pki_answer_precedes(const PkiAnswer *answer, const PkiAnswer *other)
{
    if (answer->period.from != other->period.from)
        return answer->period.from < other->period.from;
    if (answer->list && other->list)
        return pki_verified_crl_follows(other->list, answer->list);
    return other->status == PKI_STATUS_REVOKED && answer->status != PKI_STATUS_REVOKED;
}
