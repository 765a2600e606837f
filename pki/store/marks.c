/* The table `marks`. Each row has a random number, and the sum of these numbers is the table's version. So
 * the version also changes if the table is copied into, or restored from a backup. */
#include "pki/store/marks.h"

#include "pki/db/sql.h"

#define ADDRESS_SEPARATOR "\n"

static void mark_free(void *data)
{
    PkiMark *mark = data;

    X509_free(mark->cert);
    g_strfreev(mark->addresses);
    g_free(mark);
}

GPtrArray *pki_mark_array_new(void)
{
    return g_ptr_array_new_with_free_func(mark_free);
}

void pki_mark_add(GPtrArray *marks, PkiMarkKind kind, X509 *cert, char *const *addresses)
{
    PkiMark mark = {kind, cert, g_strdupv((char **)addresses)};

    X509_up_ref(cert);
    g_ptr_array_add(marks, g_memdup2(&mark, sizeof mark));
}

/* Of 40 bits and not 0. The sum of eight million of them fits into an int64_t. */
static int64_t new_nonce(void)
{
    return (int64_t)g_random_int() << 8 | g_random_int_range(1, 256);
}

static bool run_put(PkiSession *session, void *data, GError **error)
{
    const GPtrArray *marks = data;

    for (unsigned i = 0; i < marks->len; i++) {
        const PkiMark *mark = marks->pdata[i];
        g_autofree char *key_id = pki_cert_key_id(mark->cert);
        g_autofree char *addresses = g_strjoinv(ADDRESS_SEPARATOR, mark->addresses);
        g_autoptr(GBytes) der = pki_cert_der(mark->cert);

        if (!pki_sql(session, NULL, error,
                     "INSERT INTO marks VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING", "tiiitb",
                     key_id, (int64_t)mark->kind, (int64_t)time(NULL), new_nonce(), addresses, der))
            return false;
    }
    return true;
}

bool pki_store_put_marks(PkiStore *store, const GPtrArray *marks, GError **error)
{
    return pki_database_run(store, PKI_WRITE, run_put, (void *)marks, error);
}

static bool run_remove(PkiSession *session, void *data, GError **error)
{
    const GPtrArray *marks = data;

    for (unsigned i = 0; i < marks->len; i++) {
        const PkiMark *mark = marks->pdata[i];
        g_autofree char *key_id = pki_cert_key_id(mark->cert);

        if (!pki_sql(session, NULL, error, "DELETE FROM marks WHERE key_id = $1 AND kind = $2", "ti", key_id,
                     (int64_t)mark->kind))
            return false;
    }
    return true;
}

bool pki_store_remove_marks(PkiStore *store, const GPtrArray *marks, GError **error)
{
    return pki_database_run(store, PKI_WRITE, run_remove, (void *)marks, error);
}

typedef struct {
    const PkiStore *store;
    GPtrArray *marks;
} Listing;

static bool list_row(const PkiValue *row, void *data, GError **error)
{
    const Listing *listing = data;
    g_autoptr(X509) cert = pki_cert_parse((const uint8_t *)row[2].data, row[2].size, NULL);
    g_auto(GStrv) addresses = g_strsplit(row[1].data ? row[1].data : "", ADDRESS_SEPARATOR, -1);

    if (!cert)
        return pki_database_fail(listing->store, "the table marks is damaged; restore it from a backup",
                                 error);
    pki_mark_add(listing->marks, (PkiMarkKind)row[0].number, cert, addresses);
    return true;
}

static bool run_list(PkiSession *session, void *listing, GError **error)
{
    return session->is_format_1
        || pki_sql(session, &(PkiRows){list_row, listing}, error,
                   "SELECT kind, addresses, der FROM marks ORDER BY marked_at, key_id, kind", "");
}

GPtrArray *pki_store_list_marks(PkiStore *store, GError **error)
{
    g_autoptr(GPtrArray) marks = pki_mark_array_new();

    return pki_database_run(store, PKI_READ, run_list, &(Listing){store, marks}, error)
        ? g_steal_pointer(&marks)
        : NULL;
}

typedef struct {
    int64_t known, version;
    PkiMarkVisitor *visitor;
    void *data;
} Poll;

static bool poll_row(const PkiValue *row, void *data, G_GNUC_UNUSED GError **error)
{
    Poll *poll = data;

    poll->version += row[3].number;
    poll->visitor(row[0].data, (PkiMarkKind)row[1].number, row[2].number, poll->data);
    return true;
}

static bool run_poll(PkiSession *session, void *data, GError **error)
{
    Poll *poll = data;

    if (session->is_format_1)
        return true;
    if (!pki_sql(session, &(PkiRows){pki_row_number, &poll->version}, error,
                 "SELECT CAST(coalesce(sum(nonce), 0) AS bigint) FROM marks", ""))
        return false;
    if (poll->version == poll->known)
        return true;
    /* The table may change between the two statements, so the version is added up again from the rows. */
    poll->version = 0;
    return pki_sql(session, &(PkiRows){poll_row, poll}, error,
                   "SELECT key_id, kind, marked_at, nonce FROM marks", "");
}

bool pki_store_poll_marks(PkiStore *store, int64_t *version, PkiMarkVisitor *visitor, void *data,
                          GError **error)
{
    Poll poll = {*version, 0, visitor, data};

    if (!pki_database_run(store, PKI_READ, run_poll, &poll, error))
        return fail_as(error, ERROR_DETAIL_STORE);
    *version = poll.version;
    return true;
}
