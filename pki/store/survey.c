#include "pki/store/survey.h"

#include "pki/cert/end_date.h"
#include "pki/store/tables.h"

enum {
    PAGE_ROWS = 500
};

typedef struct {
    PkiSurveyVisitor *visitor;
    void *data;
    GString *address, *fingerprint; /* of the last row */
    unsigned rows;                  /* in the last page */
} Survey;

static bool read_row(const PkiValue *row, void *data, G_GNUC_UNUSED GError **error)
{
    Survey *survey = data;
    const PkiValue *der = &row[4];

    g_string_assign(survey->address, row[0].data);
    g_string_assign(survey->fingerprint, row[1].data);
    survey->rows++;
    if (*row[0].data)
        survey->visitor(
            &(PkiSurveyed){row[0].data, row[2].data ? PKI_LEARNED : PKI_IMPORTED, row[3].number,
                           der->data != NULL,
                           der->data ? pki_der_not_after((const uint8_t *)der->data, der->size) : 0},
            survey->data);
    return true;
}

#define HAS_IMPORT "EXISTS (SELECT 1 FROM certificates WHERE address = cert.address AND learned_in IS NULL)"
#define WAS_WRITTEN_TO "EXISTS (SELECT 1 FROM encrypted_to WHERE address = cert.address)"
#define SELECT(in_use)                                                                                       \
    "SELECT address, fingerprint, learned_in, CASE WHEN " HAS_IMPORT " THEN 1 ELSE 0 END,"                   \
    " CASE WHEN " in_use " THEN der END FROM"                                                                \
    " (SELECT * FROM certificates WHERE (address, fingerprint) > ($1, $2)"                                   \
    "  ORDER BY address, fingerprint LIMIT $3) AS cert ORDER BY address, fingerprint"

static bool run_page(PkiSession *session, void *data, GError **error)
{
    Survey *survey = data;
    g_autofree char *address = g_strdup(survey->address->str);
    g_autofree char *fingerprint = g_strdup(survey->fingerprint->str);

    return pki_sql(session, &(PkiRows){read_row, survey}, error,
                   session->is_format_1 ? SELECT(HAS_IMPORT) : SELECT(HAS_IMPORT " OR " WAS_WRITTEN_TO),
                   "tti", address, fingerprint, (int64_t)PAGE_ROWS);
}

bool pki_store_survey(PkiStore *store, PkiSurveyVisitor *visitor, void *data, GError **error)
{
    g_autoptr(GString) address = g_string_new(NULL);
    g_autoptr(GString) fingerprint = g_string_new(NULL);
    Survey survey = {visitor, data, address, fingerprint};

    do {
        survey.rows = 0;
        if (!pki_database_run(store, PKI_READ, run_page, &survey, error))
            return false;
        g_usleep(100); /* a lock is not fair, so a thread that waits for the connection needs this pause */
    } while (survey.rows == PAGE_ROWS);
    return true;
}
