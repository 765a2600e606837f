#include "pki/ldap/connection.h"

#include "pki/ldap/entry.h"
#include "pki/ldap/owner.h"
#include "pki/ldap/socket_io.h"

enum {
    MAX_ENTRIES = 20, /* for one address */
    MAX_CRLS = 16,    /* in one entry */
};

struct PkiDirectoryConnection {
    const PkiDirectoryServer *server;
    size_t max_answer;
    LDAP *ldap;
    PkiDirectorySocketIo io;
};

static bool set_number(LDAP *ldap, int option, int number)
{
    return pki_ldap.set_option(ldap, option, &number) == LDAP_OPT_SUCCESS;
}

static bool set_pointer(LDAP *ldap, int option, const void *value)
{
    return pki_ldap.set_option(ldap, option, value) == LDAP_OPT_SUCCESS;
}

/* Call this before each operation. All operations of one look-up share one deadline. */
static bool set_limits(PkiDirectoryConnection *connection, int64_t deadline)
{
    int64_t left = MAX(deadline - g_get_monotonic_time(), 0) + 1000;
    struct timeval span = {left / G_USEC_PER_SEC, left % G_USEC_PER_SEC};

    connection->io.deadline = deadline;
    connection->io.bytes_left = connection->max_answer;
    return set_pointer(connection->ldap, LDAP_OPT_NETWORK_TIMEOUT, &span)
        && set_pointer(connection->ldap, LDAP_OPT_TIMEOUT, &span);
}

/* LDAP_OPT_X_TLS_NEWCTX gives the handle its own TLS context, so that ldap.conf and the environment can
 * neither add roots nor weaken the verification. */
static bool require_verification(LDAP *ldap, const char *roots)
{
    return set_number(ldap, LDAP_OPT_X_TLS_REQUIRE_CERT, LDAP_OPT_X_TLS_HARD)
        && set_number(ldap, LDAP_OPT_X_TLS_REQUIRE_SAN, LDAP_OPT_X_TLS_TRY)
        && set_number(ldap, LDAP_OPT_X_TLS_PROTOCOL_MIN, LDAP_OPT_X_TLS_PROTOCOL_TLS1_2)
        && set_pointer(ldap, LDAP_OPT_X_TLS_CACERTDIR, NULL)
        && set_pointer(ldap, LDAP_OPT_X_TLS_CACERTFILE, roots) && set_number(ldap, LDAP_OPT_X_TLS_NEWCTX, 0);
}

static bool prepare(PkiDirectoryConnection *connection)
{
    /* libldap initialises itself and its TLS library on first use, and does not lock while it does so. */
    static GMutex first_use;
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&first_use);

    return pki_ldap.initialize(&connection->ldap, connection->server->url) == LDAP_SUCCESS
        && set_number(connection->ldap, LDAP_OPT_PROTOCOL_VERSION, LDAP_VERSION3)
        && set_number(connection->ldap, LDAP_OPT_DEREF, LDAP_DEREF_NEVER)
        && set_pointer(connection->ldap, LDAP_OPT_REFERRALS, LDAP_OPT_OFF)
        && set_pointer(connection->ldap, LDAP_OPT_RESTART, pki_ldap.ber_pvt_opt_on)
        && pki_directory_socket_io_attach(&connection->io, connection->ldap)
        && (!connection->server->tls || require_verification(connection->ldap, connection->server->roots));
}

/* The server's own error text is left out, because it would reach the sender in an SMTP reply. */
static bool check(const PkiDirectoryConnection *connection, const char *step, int status, GError **error)
{
    if (status == LDAP_SUCCESS)
        return true;
    if (status == LDAP_SIZELIMIT_EXCEEDED)
        return fail(error, ERROR_LIMIT, "too many entries have this address");
    if (connection->io.bytes_left == 0)
        return fail(error, ERROR_LIMIT, "the answer is larger than %zu bytes", connection->max_answer);
    if (status == LDAP_TIMEOUT || g_get_monotonic_time() >= connection->io.deadline)
        return fail(error, ERROR_SYSTEM, "%s timed out", step);
    if (status == LDAP_NO_SUCH_OBJECT)
        return fail(error, ERROR_SYSTEM, "the base does not exist, or may not be read");
    return fail(error, ERROR_SYSTEM, "%s failed: %s", step, pki_ldap.err2string(status));
}

/* libldap gives the same codes for a server that is down and for one whose certificate is not trusted. We can
 * tell them apart because only the second has sent us any bytes. */
static bool check_tls(const PkiDirectoryConnection *connection, const char *step, int status, GError **error)
{
    if ((status == LDAP_SERVER_DOWN || status == LDAP_CONNECT_ERROR)
        && connection->io.bytes_left < connection->max_answer
        && g_get_monotonic_time() < connection->io.deadline)
        return fail(error, ERROR_SYSTEM,
                    "TLS failed; the server's certificate must be current, have a chain to a root in the ca "
                    "file (without ca, a system root), and name the host in url");
    return check(connection, step, status, error);
}

static bool establish(PkiDirectoryConnection *connection, int64_t deadline, GError **error)
{
    const PkiDirectoryServer *server = connection->server;
    struct berval password = {0};

    if (!prepare(connection) || !set_limits(connection, deadline))
        return fail(error, ERROR_SYSTEM, "libldap cannot be set up");
    if (!check_tls(connection, "connecting", pki_ldap.connect(connection->ldap), error))
        return false;
    if (server->start_tls
        && !check_tls(connection, "StartTLS",
                      set_limits(connection, deadline) ? pki_ldap.start_tls_s(connection->ldap, NULL, NULL)
                                                       : LDAP_LOCAL_ERROR,
                      error))
        return false;
    if (server->tls && !pki_ldap.tls_inplace(connection->ldap))
        return fail(error, ERROR_SYSTEM, "TLS did not start");
    if (!server->bind_dn)
        return true;
    password.bv_val = (char *)g_bytes_get_data(server->password, NULL);
    password.bv_len = g_bytes_get_size(server->password);
    return check(connection, "the bind",
                 set_limits(connection, deadline) ? pki_ldap.sasl_bind_s(
                     connection->ldap, server->bind_dn, LDAP_SASL_SIMPLE, &password, NULL, NULL, NULL)
                                                  : LDAP_LOCAL_ERROR,
                 error);
}

PkiDirectoryConnection *pki_directory_connection_open(const PkiDirectoryServer *server, size_t max_answer,
                                                      int64_t deadline, GError **error)
{
    g_autoptr(PkiDirectoryConnection) connection = g_new0(PkiDirectoryConnection, 1);

    connection->server = server;
    connection->max_answer = max_answer;
    return establish(connection, deadline, error) ? g_steal_pointer(&connection) : NULL;
}

void pki_directory_connection_free(PkiDirectoryConnection *connection)
{
    /* Enough time to send the unbind request. */
    connection->io.deadline = g_get_monotonic_time() + 10 * G_TIME_SPAN_MILLISECOND;
    if (connection->ldap)
        pki_ldap.unbind_ext(connection->ldap, NULL, NULL);
    g_free(connection);
}

static int search(PkiDirectoryConnection *connection, const char *filter, char **wanted, int64_t deadline,
                  LDAPMessage **found)
{
    return set_limits(connection, deadline)
        ? pki_ldap.search_ext_s(connection->ldap, connection->server->base, LDAP_SCOPE_SUBTREE, filter,
                                wanted, 0, NULL, NULL, NULL, MAX_ENTRIES, found)
        : LDAP_LOCAL_ERROR;
}

/* The first search does not fetch the members, because those of a large group exceed the size limit. */
static bool search_members(PkiDirectoryConnection *connection, const char *filter, int64_t deadline,
                           bool *has_members, GError **error)
{
    g_autofree char *with_members = g_strconcat("(&", filter, pki_directory_members_filter, ")", NULL);
    LDAPMessage *found = NULL;
    int status = search(connection, with_members, (char *[]){(char *)LDAP_NO_ATTRS, NULL}, deadline, &found);

    *has_members = status == LDAP_SUCCESS && pki_ldap.first_entry(connection->ldap, found);
    pki_ldap.msgfree(found);
    return check(connection, "the search", status, error);
}

PkiDirectoryAnswer *pki_directory_search_address(PkiDirectoryConnection *connection, const char *address,
                                                 int64_t deadline, GError **error)
{
    g_autofree char *filter = pki_directory_filter(connection->server->attributes, address);
    g_auto(GStrv) wanted = pki_directory_wanted_attributes(connection->server->attributes);
    g_autoptr(PkiDirectoryAnswer) answer = NULL;
    g_autoptr(GError) cause = NULL;
    LDAPMessage *found = NULL;
    int status = search(connection, filter, wanted, deadline, &found);

    if (check(connection, "the search", status, &cause)) {
        answer = pki_directory_read_entries(connection->ldap, found, address, error);
    } else if (status == LDAP_SIZELIMIT_EXCEEDED) {
        /* The certificates are not known, but it is known that the address has no single owner. */
        answer = pki_directory_answer_new();
        answer->is_shared = true;
        answer->certs_error = g_steal_pointer(&cause);
    } else {
        g_propagate_error(error, g_steal_pointer(&cause));
    }
    pki_ldap.msgfree(found);
    if (!answer)
        return NULL;
    answer->size = connection->max_answer - connection->io.bytes_left;
    if (answer->may_be_group && !search_members(connection, filter, deadline, &answer->is_group, error))
        return NULL;
    return g_steal_pointer(&answer);
}

/* It asks for the attribute in both forms: RFC 4523 2.2 requires ;binary, but Active Directory has CRLs
 * without it. */
GPtrArray *pki_directory_search_crls(PkiDirectoryConnection *connection, const PkiDirectoryCrlUrl *crl_url,
                                     int64_t deadline, GError **error)
{
    g_autofree char *binary = g_strconcat(crl_url->attribute, ";binary", NULL);
    char *wanted[] = {binary, (char *)crl_url->attribute, NULL};
    g_autoptr(GPtrArray) values = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    LDAPMessage *answer = NULL;
    int status = set_limits(connection, deadline)
        ? pki_ldap.search_ext_s(connection->ldap, crl_url->entry, LDAP_SCOPE_BASE, "(objectClass=*)", wanted,
                                0, NULL, NULL, NULL, 1, &answer)
        : LDAP_LOCAL_ERROR;
    bool found = status == LDAP_SUCCESS && pki_directory_read_values(connection->ldap, answer, values)
        && values->len > 0;

    pki_ldap.msgfree(answer);
    if (status != LDAP_NO_SUCH_OBJECT && !check(connection, "the search", status, error))
        return NULL;
    if (values->len > MAX_CRLS)
        return fail_null(error, ERROR_LIMIT, "the entry has more than %d CRLs", MAX_CRLS);
    return found ? g_steal_pointer(&values)
                 : fail_null(error, ERROR_NO_STATUS,
                             "there is no such entry with a %s, or it may not be read", crl_url->attribute);
}
