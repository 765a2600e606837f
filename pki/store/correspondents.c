/* The table `correspondents`: when each correspondent last signed a message, and which algorithms their
 * software can read. */
#include "pki/store/tables.h"

static bool read_capabilities(const PkiValue *row, void *capabilities, G_GNUC_UNUSED GError **error)
{
    *(GBytes **)capabilities = pki_value_bytes(&row[0]);
    return true;
}

static bool run_capabilities(PkiSession *session, void *data, GError **error)
{
    PkiCorrespondent *known = data;

    return pki_sql(session, &(PkiRows){read_capabilities, &known->capabilities}, error,
                   "SELECT capabilities FROM correspondents WHERE address = $1 AND profile = $2", "tt",
                   known->address, known->profile);
}

bool pki_store_capabilities(PkiStore *store, const char *address, const char *profile, GBytes **capabilities,
                            GError **error)
{
    PkiCorrespondent known = {address, profile};
    bool done = pki_database_run(store, PKI_READ, run_capabilities, &known, error);

    *capabilities = known.capabilities;
    return done || fail_as(error, ERROR_DETAIL_STORE);
}

/* If a message has no certificate or no capabilities, the stored ones stay. The first statement locks the
 * correspondent's row, so gateways that learn about the same correspondent write one after the other. */
bool pki_correspondents_put(PkiSession *session, const PkiCorrespondent *correspondent, bool *accepted,
                            GError **error)
{
    PkiRows written = {0};
    bool up_to_date = true;

    if (!pki_sql(session, &written, error,
                 "INSERT INTO correspondents AS kept VALUES ($1, $2, $3, $4) ON CONFLICT (address, profile)"
                 " DO UPDATE SET signed_at = $3, capabilities = coalesce($4, kept.capabilities)"
                 " WHERE kept.signed_at <= $3 RETURNING 1",
                 "ttib", correspondent->address, correspondent->profile, correspondent->signed_at,
                 correspondent->capabilities))
        return false;
    *accepted = written.count > 0;
    if (*accepted && !pki_certificates_is_up_to_date(session, correspondent, &up_to_date, error))
        return false;
    return up_to_date
        || (pki_sql(session, NULL, error, "DELETE FROM certificates WHERE address = $1 AND learned_in = $2",
                    "tt", correspondent->address, correspondent->profile)
            && pki_certificates_put(session, correspondent->address, correspondent->profile,
                                    correspondent->cert, correspondent->issuers, error));
}

typedef struct {
    const PkiCorrespondent *correspondent;
    bool known;
} Learning;

/* Finds out whether the store already has this data. A later signing time must be stored even if nothing else
 * has changed. It stops an attacker from replaying older mail to bring back an older certificate. */
static bool run_is_known(PkiSession *session, void *data, GError **error)
{
    Learning *learning = data;
    const PkiCorrespondent *correspondent = learning->correspondent;
    PkiRows same = {0};

    return pki_sql(session, &same, error,
                   "SELECT 1 FROM correspondents WHERE address = $1 AND profile = $2"
                   " AND signed_at >= $3 AND ($4 IS NULL OR capabilities = $4)",
                   "ttib", correspondent->address, correspondent->profile, correspondent->signed_at,
                   correspondent->capabilities)
        && (same.count == 0
            || pki_certificates_is_up_to_date(session, correspondent, &learning->known, error));
}

/* A certificate that was pending needs no approval once its CA is trusted. */
static bool run_learn(PkiSession *session, void *data, GError **error)
{
    Learning *learning = data;
    const PkiCorrespondent *correspondent = learning->correspondent;
    g_autofree char *fingerprint = correspondent->cert ? pki_cert_fingerprint(correspondent->cert) : NULL;

    return pki_correspondents_put(session, correspondent, &learning->known, error)
        && pki_sql(session, NULL, error,
                   "DELETE FROM pending WHERE address = $1 AND (fingerprint = $2 OR twin = $2)", "tt",
                   correspondent->address, fingerprint);
}

bool pki_store_learn(PkiStore *store, const PkiCorrespondent *correspondent, GError **error)
{
    Learning learning = {correspondent};

    return pki_database_run(store, PKI_READ, run_is_known, &learning, error)
        && (learning.known || pki_database_run(store, PKI_WRITE, run_learn, &learning, error));
}
