#include "pki/revocation/answer.h"

#include "pki/http.h"
#include "pki/revocation/ocsp.h"

#include <string.h>

enum {
    MAX_CRL_SIZE = 32 << 20
};

/* By the issuer's name and key, which are all that an answer is checked against. */
char *pki_question_key(const PkiQuestion *question)
{
    const ASN1_BIT_STRING *key = X509_get0_pubkey_bitstr(question->issuer);
    g_autofree char *digest = g_compute_checksum_for_data(G_CHECKSUM_SHA256, key->data, key->length);
    g_autofree char *name = pki_name_text(X509_get_subject_name(question->issuer));
    g_autofree char *serial = question->ocsp ? pki_serial_text(X509_get0_serialNumber(question->cert)) : NULL;

    return g_strdup_printf("%s %s %zu %s %s", digest, serial ? serial : "crl", strlen(name), name,
                           question->url);
}

GBytes *pki_question_fetch(const PkiQuestion *question, long seconds, const atomic_bool *cancelled,
                           bool *reached, GError **error)
{
    if (question->ocsp)
        return pki_ocsp_fetch(question->url, question->cert, question->issuer, seconds, cancelled, reached,
                              error);

    GByteArray *body =
        pki_http_fetch(&(PkiHttpJob){question->url, .max_size = MAX_CRL_SIZE, seconds, cancelled}, error);
    *reached = body != NULL;
    return body ? g_byte_array_free_to_bytes(body) : NULL;
}

static bool read_response(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question, GError **error)
{
    PkiStatement statement;

    if (!pki_ocsp_statement(bytes, &(PkiOcspCheck){question->cert, question->issuer}, &statement, error))
        return false;
    *answer = (PkiAnswer){NULL, g_bytes_ref(bytes), statement.status, statement.period};
    return true;
}

static bool read_list(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question, GError **error)
{
    g_autoptr(PkiList) list = pki_list_parse(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), error);

    if (!list || !pki_list_check(list, question->issuer, error))
        return false;
    *answer = (PkiAnswer){pki_list_ref(list), .period = pki_list_period(list)};
    return true;
}

bool pki_answer_read(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question, GError **error)
{
    return (question->ocsp ? read_response : read_list)(answer, bytes, question, error);
}

void pki_answer_clear(PkiAnswer *answer)
{
    pki_list_unref(answer->list);
    g_bytes_unref(answer->response);
}

PkiStatus pki_answer_status(const PkiAnswer *answer, const PkiQuestion *question, GError **error)
{
    if (answer->list)
        return pki_list_status(answer->list, question->cert, question->issuer, error);
    return answer->response ? pki_status_now(answer->status, answer->period, error) : PKI_STATUS_UNKNOWN;
}

void pki_answer_show(const PkiAnswer *answer, PkiEvidence *evidence)
{
    if (answer->list)
        pki_evidence_add_list(evidence, answer->list);
    if (answer->response)
        pki_evidence_add_answer(evidence, answer->response);
}
