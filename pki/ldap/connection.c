#include "pki/ldap/directory_private.h"

enum {
    MAX_ENTRIES = 20, /* for one address */
    MAX_CRLS = 16,    /* in one entry */
};

struct PkiDirectoryLink {
    const PkiDirectoryServer *server;
    size_t max_answer;
    LDAP *ldap;
    PkiDirectoryWire wire;
};

static bool set_number(LDAP *ldap, int option, int number)
{
    return pki_ldap.set_option(ldap, option, &number) == LDAP_OPT_SUCCESS;
}

static bool set_pointer(LDAP *ldap, int option, const void *value)
{
    return pki_ldap.set_option(ldap, option, value) == LDAP_OPT_SUCCESS;
}

/* Before each operation: they all share one deadline. */
static bool allow(PkiDirectoryLink *link, int64_t deadline)
{
    int64_t left = MAX(deadline - g_get_monotonic_time(), 0) + 1000;
    struct timeval span = {left / G_USEC_PER_SEC, left % G_USEC_PER_SEC};

    link->wire.deadline = deadline;
    link->wire.allowance = link->max_answer;
    return set_pointer(link->ldap, LDAP_OPT_NETWORK_TIMEOUT, &span)
        && set_pointer(link->ldap, LDAP_OPT_TIMEOUT, &span);
}

/* A context of the handle's own takes no roots and no leniency from ldap.conf or the environment. */
static bool demand_verification(LDAP *ldap, const char *roots)
{
    return set_number(ldap, LDAP_OPT_X_TLS_REQUIRE_CERT, LDAP_OPT_X_TLS_HARD)
        && set_number(ldap, LDAP_OPT_X_TLS_REQUIRE_SAN, LDAP_OPT_X_TLS_TRY)
        && set_number(ldap, LDAP_OPT_X_TLS_PROTOCOL_MIN, LDAP_OPT_X_TLS_PROTOCOL_TLS1_2)
        && set_pointer(ldap, LDAP_OPT_X_TLS_CACERTDIR, NULL)
        && set_pointer(ldap, LDAP_OPT_X_TLS_CACERTFILE, roots) && set_number(ldap, LDAP_OPT_X_TLS_NEWCTX, 0);
}

static bool prepare(PkiDirectoryLink *link)
{
    /* libldap sets itself and its TLS library up on first use, without a lock. */
    static GMutex first_use;
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&first_use);

    return pki_ldap.initialize(&link->ldap, link->server->url) == LDAP_SUCCESS
        && set_number(link->ldap, LDAP_OPT_PROTOCOL_VERSION, LDAP_VERSION3)
        && set_number(link->ldap, LDAP_OPT_DEREF, LDAP_DEREF_NEVER)
        && set_pointer(link->ldap, LDAP_OPT_REFERRALS, LDAP_OPT_OFF)
        && set_pointer(link->ldap, LDAP_OPT_RESTART, pki_ldap.ber_pvt_opt_on)
        && pki_directory_wire_attach(&link->wire, link->ldap)
        && (!link->server->tls || demand_verification(link->ldap, link->server->roots));
}

/* The server's own words are left out: they would reach the sender in an SMTP reply. */
static bool check(const PkiDirectoryLink *link, const char *step, int status, GError **error)
{
    if (status == LDAP_SUCCESS)
        return true;
    if (status == LDAP_SIZELIMIT_EXCEEDED)
        return fail(error, ERROR_LIMIT, "too many entries have this address");
    if (link->wire.allowance == 0)
        return fail(error, ERROR_LIMIT, "the answer is larger than %zu bytes", link->max_answer);
    if (status == LDAP_TIMEOUT || g_get_monotonic_time() >= link->wire.deadline)
        return fail(error, ERROR_SYSTEM, "%s timed out", step);
    if (status == LDAP_NO_SUCH_OBJECT)
        return fail(error, ERROR_SYSTEM, "the base does not exist, or may not be read");
    return fail(error, ERROR_SYSTEM, "%s failed: %s", step, pki_ldap.err2string(status));
}

/* libldap has the same codes for a server that is down and one that is not trusted, but only the second has
 * sent anything. */
static bool check_tls(const PkiDirectoryLink *link, const char *step, int status, GError **error)
{
    if ((status == LDAP_SERVER_DOWN || status == LDAP_CONNECT_ERROR)
        && link->wire.allowance < link->max_answer && g_get_monotonic_time() < link->wire.deadline)
        return fail(error, ERROR_SYSTEM,
                    "TLS failed; the server's certificate must be current, chain to ca and name the host "
                    "in url");
    return check(link, step, status, error);
}

static bool establish(PkiDirectoryLink *link, int64_t deadline, GError **error)
{
    const PkiDirectoryServer *server = link->server;
    struct berval password = {0};

    if (!prepare(link) || !allow(link, deadline))
        return fail(error, ERROR_SYSTEM, "libldap cannot be set up");
    if (!check_tls(link, "connecting", pki_ldap.connect(link->ldap), error))
        return false;
    if (server->start_tls
        && !check_tls(link, "StartTLS",
                      allow(link, deadline) ? pki_ldap.start_tls_s(link->ldap, NULL, NULL) : LDAP_LOCAL_ERROR,
                      error))
        return false;
    if (server->tls && !pki_ldap.tls_inplace(link->ldap))
        return fail(error, ERROR_SYSTEM, "TLS did not start");
    if (!server->bind_dn)
        return true;
    password.bv_val = (char *)g_bytes_get_data(server->password, NULL);
    password.bv_len = g_bytes_get_size(server->password);
    return check(link, "the bind",
                 allow(link, deadline) ? pki_ldap.sasl_bind_s(link->ldap, server->bind_dn, LDAP_SASL_SIMPLE,
                                                              &password, NULL, NULL, NULL)
                                       : LDAP_LOCAL_ERROR,
                 error);
}

PkiDirectoryLink *pki_directory_link_open(const PkiDirectoryServer *server, size_t max_answer,
                                          int64_t deadline, GError **error)
{
    g_autoptr(PkiDirectoryLink) link = g_new0(PkiDirectoryLink, 1);

    link->server = server;
    link->max_answer = max_answer;
    return establish(link, deadline, error) ? g_steal_pointer(&link) : NULL;
}

void pki_directory_link_free(PkiDirectoryLink *link)
{
    /* Enough to say goodbye. */
    link->wire.deadline = g_get_monotonic_time() + 10 * G_TIME_SPAN_MILLISECOND;
    if (link->ldap)
        pki_ldap.unbind_ext(link->ldap, NULL, NULL);
    g_free(link);
}

GPtrArray *pki_directory_link_search(PkiDirectoryLink *link, const char *address, int64_t deadline,
                                     size_t *size, GError **error)
{
    g_autofree char *filter = pki_directory_filter(link->server->attributes, address);
    LDAPMessage *answer = NULL;
    int status = allow(link, deadline)
        ? pki_ldap.search_ext_s(link->ldap, link->server->base, LDAP_SCOPE_SUBTREE, filter,
                                (char **)pki_directory_wanted, 0, NULL, NULL, NULL, MAX_ENTRIES, &answer)
        : LDAP_LOCAL_ERROR;
    GPtrArray *certs = check(link, "the search", status, error)
        ? pki_directory_read_entries(link->ldap, answer, error)
        : NULL;

    *size = link->max_answer - link->wire.allowance;
    pki_ldap.msgfree(answer);
    return certs;
}

/* RFC 4523 2.2 demands ;binary, and Active Directory has CRLs without it. */
GPtrArray *pki_directory_link_read(PkiDirectoryLink *link, const PkiDirectoryPlace *place, int64_t deadline,
                                   GError **error)
{
    g_autofree char *binary = g_strconcat(place->attribute, ";binary", NULL);
    char *wanted[] = {binary, (char *)place->attribute, NULL};
    g_autoptr(GPtrArray) values = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    LDAPMessage *answer = NULL;
    int status = allow(link, deadline)
        ? pki_ldap.search_ext_s(link->ldap, place->entry, LDAP_SCOPE_BASE, "(objectClass=*)", wanted, 0, NULL,
                                NULL, NULL, 1, &answer)
        : LDAP_LOCAL_ERROR;
    bool found =
        status == LDAP_SUCCESS && pki_directory_read_values(link->ldap, answer, values) && values->len > 0;

    pki_ldap.msgfree(answer);
    if (status != LDAP_NO_SUCH_OBJECT && !check(link, "the search", status, error))
        return NULL;
    if (values->len > MAX_CRLS)
        return fail_null(error, ERROR_LIMIT, "the entry has more than %d CRLs", MAX_CRLS);
    return found ? g_steal_pointer(&values)
                 : fail_null(error, ERROR_NO_STATUS, "it shows no such entry with a %s", place->attribute);
}
