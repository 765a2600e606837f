/* The table `encrypted_to`. Its column `claims` counts the messages that have claimed the address, and is 0
 * once one of them has confirmed it. */
#include "pki/store/encrypted_to.h"

#include "pki/store/tables.h"

typedef struct {
    const char *address;
    int64_t *since;
} Question;

static bool run_since(PkiSession *session, void *data, GError **error)
{
    const Question *question = data;

    return session->is_format_1
        || pki_sql(session, &(PkiRows){pki_row_number, question->since}, error,
                   "SELECT since FROM encrypted_to WHERE address = $1", "t", question->address);
}

bool pki_store_encrypted_since(PkiStore *store, const char *address, int64_t *since, GError **error)
{
    *since = 0;
    return pki_database_run(store, PKI_READ, run_since, &(Question){address, since}, error)
        || fail_as(error, ERROR_DETAIL_STORE);
}

static bool run_drop_confirmed(PkiSession *session, void *data, GError **error)
{
    GPtrArray *addresses = data;

    for (unsigned i = addresses->len; !session->is_format_1 && i-- > 0;) {
        PkiRows confirmed = {0};

        if (!pki_sql(session, &confirmed, error,
                     "SELECT 1 FROM encrypted_to WHERE address = $1 AND claims = 0", "t",
                     addresses->pdata[i]))
            return false;
        if (confirmed.count > 0)
            g_ptr_array_remove_index(addresses, i);
    }
    return true;
}

bool pki_store_drop_encrypted(PkiStore *store, GPtrArray *addresses, GError **error)
{
    return addresses->len == 0 || pki_database_run(store, PKI_READ, run_drop_confirmed, addresses, error)
        || fail_as(error, ERROR_DETAIL_STORE);
}

static bool run_claim(PkiSession *session, void *data, GError **error)
{
    const GPtrArray *addresses = data;

    for (unsigned i = 0; i < addresses->len; i++)
        if (!pki_sql(session, NULL, error,
                     "INSERT INTO encrypted_to AS kept VALUES ($1, $2, 1) ON CONFLICT (address)"
                     " DO UPDATE SET claims = kept.claims + 1 WHERE kept.claims > 0",
                     "ti", addresses->pdata[i], (int64_t)time(NULL)))
            return false;
    return true;
}

bool pki_store_claim_encrypted(PkiStore *store, const GPtrArray *addresses, GError **error)
{
    return addresses->len == 0 || pki_database_run(store, PKI_WRITE, run_claim, (void *)addresses, error)
        || fail_as(error, ERROR_DETAIL_STORE);
}

typedef struct {
    const GPtrArray *claimed;
    GHashTable *sent;
} Settlement;

static bool confirm(PkiSession *session, const char *address, GError **error)
{
    return pki_sql(
        session, NULL, error,
        "INSERT INTO encrypted_to VALUES ($1, $2, 0) ON CONFLICT (address) DO UPDATE SET claims = 0", "ti",
        address, (int64_t)time(NULL));
}

static bool run_record(PkiSession *session, void *data, GError **error)
{
    const GPtrArray *addresses = data;

    for (unsigned i = 0; i < addresses->len; i++)
        if (!confirm(session, addresses->pdata[i], error))
            return false;
    return true;
}

bool pki_store_record_encrypted(PkiStore *store, const GPtrArray *addresses, GError **error)
{
    return addresses->len == 0
        || pki_database_run(store, PKI_QUICK_WRITE, run_record, (void *)addresses, error);
}

static bool withdraw(PkiSession *session, const char *address, GError **error)
{
    return pki_sql(session, NULL, error, "DELETE FROM encrypted_to WHERE address = $1 AND claims = 1", "t",
                   address)
        && pki_sql(session, NULL, error,
                   "UPDATE encrypted_to SET claims = claims - 1 WHERE address = $1 AND claims > 1", "t",
                   address);
}

static bool run_settle(PkiSession *session, void *data, GError **error)
{
    const Settlement *settlement = data;

    for (unsigned i = 0; i < settlement->claimed->len; i++) {
        const char *address = settlement->claimed->pdata[i];

        if (!(g_hash_table_contains(settlement->sent, address) ? confirm : withdraw)(session, address, error))
            return false;
    }
    return true;
}

bool pki_store_settle_encrypted(PkiStore *store, const GPtrArray *claimed, GHashTable *sent, GError **error)
{
    return claimed->len == 0
        || pki_database_run(store, PKI_WRITE, run_settle, &(Settlement){claimed, sent}, error);
}

static bool run_forget(PkiSession *session, void *data, GError **error)
{
    GPtrArray *addresses = data;

    for (unsigned i = 0; i < addresses->len;) {
        PkiRows deleted = {0};

        if (!pki_sql(session, &deleted, error, "DELETE FROM encrypted_to WHERE address = $1 RETURNING 1", "t",
                     addresses->pdata[i]))
            return false;
        if (deleted.count > 0)
            i++;
        else
            g_ptr_array_remove_index(addresses, i);
    }
    return true;
}

bool pki_store_forget_encrypted(PkiStore *store, GPtrArray *addresses, GError **error)
{
    return pki_database_run(store, PKI_WRITE, run_forget, addresses, error);
}

typedef struct {
    PkiEncryptedVisitor *visitor;
    void *data;
} Visit;

static bool visit_row(const PkiValue *row, void *data, G_GNUC_UNUSED GError **error)
{
    const Visit *visit = data;

    visit->visitor(row[0].data, row[1].number, visit->data);
    return true;
}

static bool run_visit(PkiSession *session, void *visit, GError **error)
{
    return session->is_format_1
        || pki_sql(session, &(PkiRows){visit_row, visit}, error,
                   "SELECT address, since FROM encrypted_to ORDER BY address", "");
}

bool pki_store_visit_encrypted(PkiStore *store, PkiEncryptedVisitor *visitor, void *data, GError **error)
{
    return pki_database_run(store, PKI_READ, run_visit, &(Visit){visitor, data}, error);
}
