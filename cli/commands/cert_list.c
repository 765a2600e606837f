/* sealgate cert list, show, export and remove. */
#include "cli/commands/commands.h"

#include "base/address.h"
#include "base/text.h"
#include "cli/describe/certificates.h"
#include "cli/io/pem.h"
#include "cli/io/warning.h"
#include "cli/options/parse.h"
#include "cms/profile/profile.h"
#include "milter/gateway/gateway.h"

#include <stdio.h>
#include <string.h>

#define DAY (24 * 60 * 60)
#define FINGERPRINT_DIGITS_MIN 8

static struct {
    char *policy, *expiring, *output, *selector;
    gboolean json;
} given;

#define JSON_OPTION CLI_FLAG("json", &given.json, "Print JSON, for scripts")

/* One certificate, wherever the gateway has it from. */
typedef struct {
    X509 *cert;
    char **addresses;
    const char *role, *source;
    bool stored;
} Item;

typedef struct Query Query;
struct Query {
    void (*found)(Query *query, const Item *item);
    char *address, *fingerprint; /* the second may be a prefix */
    int64_t ends_before;
    unsigned count;
    void *data;
};

static void query_clear(Query *query)
{
    g_free(query->address);
    g_free(query->fingerprint);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Query, query_clear)

static bool parse_selector(Query *query, GError **error)
{
    g_auto(GStrv) pairs = given.selector ? g_strsplit(given.selector, ":", -1) : NULL;

    if (!given.selector)
        return true;
    if (strchr(given.selector, '@')) {
        query->address = address_normalize(given.selector);
        return true;
    }
    query->fingerprint = g_strjoinv("", pairs);
    for (char *at = query->fingerprint; *at; at++)
        *at = g_ascii_toupper(*at);

    size_t digits = strspn(query->fingerprint, "0123456789ABCDEF");
    return (digits >= FINGERPRINT_DIGITS_MIN && !query->fingerprint[digits])
        || fail(error, ERROR_USAGE,
                "\"%s\" is neither an address nor the first %d or more digits of a fingerprint",
                given.selector, FINGERPRINT_DIGITS_MIN);
}

static bool parse_expiring(Query *query, GError **error)
{
    char *unit = NULL;
    guint64 days = given.expiring ? g_ascii_strtoull(given.expiring, &unit, 10) : 0;

    query->ends_before = given.expiring ? time(NULL) + (int64_t)MIN(days, G_MAXINT32) * DAY : INT64_MAX;
    return !given.expiring
        || (g_ascii_isdigit(*given.expiring) && (!*unit || g_ascii_strcasecmp(unit, "d") == 0))
        || fail(error, ERROR_USAGE, "--expiring takes a number of days, such as 30d, not \"%s\"",
                given.expiring);
}

static void offer(Query *query, const Item *item)
{
    g_autofree char *fingerprint = query->fingerprint ? pki_cert_fingerprint(item->cert) : NULL;
    bool matches = !query->address;

    for (char **address = item->addresses; !matches && *address; address++)
        matches = g_str_equal(*address, query->address)
            || (address_is_glob(*address) && text_matches(*address, query->address));
    if (matches && pki_cert_not_after(item->cert) < query->ends_before
        && (!fingerprint || g_str_has_prefix(fingerprint, query->fingerprint))) {
        query->count++;
        query->found(query, item);
    }
}

static void offer_stored(const PkiStored *stored, void *query)
{
    char *addresses[] = {*stored->address ? stored->address : NULL, NULL};

    offer(query,
          &(Item){stored->cert, addresses, *addresses ? "peer" : "intermediate",
                  stored->origin == PKI_LEARNED ? "learned" : "imported", true});
}

static bool search(const MilterGateway *gateway, Query *query, GError **error)
{
    static const char *const roles[] = {
        [PKI_IDENTITIES] = "identity", [PKI_PEERS] = "peer", [PKI_TRUST] = "root"};

    for (PkiRole role = PKI_IDENTITIES; role <= PKI_TRUST; role++) {
        const GPtrArray *entries = pki_keyring_all(gateway->keyring, role);

        for (unsigned i = 0; i < entries->len; i++) {
            const PkiEntry *entry = entries->pdata[i];

            offer(query,
                  &(Item){entry->cert, role == PKI_TRUST ? (char *[]){NULL} : entry->addresses, roles[role],
                          entry->path});
        }
    }
    return pki_store_visit(gateway->store, query->address, offer_stored, query, error);
}

static MilterGateway *start(const CliHelp *help, const GOptionEntry *options, int argc, char **argv,
                            Query *query, GError **error)
{
    if (!cli_parse(help, options, argc, argv, &given.selector, error)
        || (help->operand[0] != '[' && !cli_require(given.selector, "an address or a fingerprint", error))
        || !parse_selector(query, error) || !parse_expiring(query, error))
        return NULL;
    return milter_gateway_load(given.policy, error);
}

static bool check_found(const Query *query, GError **error)
{
    return query->count > 0 || fail(error, ERROR_NO_KEY, "there is no certificate for %s", given.selector);
}

static void describe(Query *query, const Item *item)
{
    CliReport *report = cli_report_object(query->data, NULL);
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(item->cert, NULL));

    cli_report_take(report, "fingerprint", pki_cert_fingerprint(item->cert));
    cli_report_text(report, "role", item->role);
    cli_report_text(report, "source", item->source);
    cli_report_text(report, "profile", profile ? profile->name : NULL);

    CliReport *list = cli_report_list(report, "used_for", NULL);
    for (char **address = item->addresses; *address; address++)
        cli_report_text(list, NULL, *address);
    cli_describe_certificate(report, item->cert);
}

static void print_row(Query *query, const Item *item)
{
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(item->cert, NULL));
    g_autofree char *fingerprint = pki_cert_fingerprint(item->cert);
    g_autofree char *until = text_date(pki_cert_not_after(item->cert));
    g_autofree char *owner =
        *item->addresses ? g_strjoinv(", ", item->addresses) : pki_cert_label(item->cert);
    g_autofree char *printable = text_printable(owner);
    static const char format[] = "%-16.16s  %-12s  %-8s  %-7s  %-10s  %s\n";

    if (query->count == 1)
        printf(format, "FINGERPRINT", "ROLE", "SOURCE", "PROFILE", "EXPIRES", "FOR");
    printf(format, fingerprint, item->role, item->stored ? item->source : "file",
           profile ? profile->name : "-", until, printable);
}

static bool print(const CliHelp *help, const GOptionEntry *options, int argc, char **argv, bool in_full,
                  GError **error)
{
    g_autoptr(CliReport) report = cli_report_new();
    g_auto(Query) query = {.data = cli_report_list(report, "certificates", "certificate")};
    g_autoptr(MilterGateway) gateway = start(help, options, argc, argv, &query, error);

    query.found = in_full || given.json ? describe : print_row;
    if (!gateway || !search(gateway, &query, error) || (in_full && !check_found(&query, error)))
        return false;
    (given.json ? cli_report_print_json : cli_report_print_text)(report);
    return true;
}

bool cli_cert_list(int argc, char **argv, GError **error)
{
    static const GOptionEntry options[] = {
        CLI_POLICY(&given.policy),
        CLI_VALUE("expiring", &given.expiring, "DAYS",
                  "Only those that end within this time, such as 30d, or have ended"),
        JSON_OPTION,
        {0}};
    static const CliHelp help = {"cert list", "[ADDRESS]",
                                 "Lists a gateway's identities, roots and correspondents' certificates: "
                                 "configured, imported and learned."};

    return print(&help, options, argc, argv, false, error);
}

bool cli_cert_show(int argc, char **argv, GError **error)
{
    static const GOptionEntry options[] = {CLI_POLICY(&given.policy), JSON_OPTION, {0}};
    static const CliHelp help = {"cert show", "ADDRESS|FINGERPRINT",
                                 "Shows the matching certificates in full."};

    return print(&help, options, argc, argv, true, error);
}

static void collect(Query *query, const Item *item)
{
    pki_certs_add(query->data, item->cert);
}

bool cli_cert_export(int argc, char **argv, GError **error)
{
    static const GOptionEntry options[] = {CLI_POLICY(&given.policy), CLI_OUTPUT(&given.output), {0}};
    static const CliHelp help = {"cert export", "ADDRESS|FINGERPRINT",
                                 "Writes the matching certificates as PEM, and never a private key."};
    g_autoptr(GPtrArray) certs = pki_certs_new();
    g_auto(Query) query = {collect, .data = certs};
    g_autoptr(MilterGateway) gateway = start(&help, options, argc, argv, &query, error);

    return gateway && search(gateway, &query, error) && check_found(&query, error)
        && cli_pem_write_certs(given.output, certs, error);
}

static void collect_stored(Query *query, const Item *item)
{
    if (item->stored)
        collect(query, item);
    else
        cli_warn("%s is configured, and stays; to be rid of it, delete that file", item->source);
}

bool cli_cert_remove(int argc, char **argv, GError **error)
{
    static const GOptionEntry options[] = {CLI_POLICY(&given.policy), {0}};
    static const CliHelp help = {
        "cert remove", "ADDRESS|FINGERPRINT",
        "Removes imported and learned certificates from the store; for an address, all that is known of it."};
    g_autoptr(GPtrArray) certs = pki_certs_new();
    g_auto(Query) query = {collect_stored, .data = certs};
    g_autoptr(MilterGateway) gateway = start(&help, options, argc, argv, &query, error);
    unsigned count;

    /* An address needs no reading first, so that a damaged entry can be removed. */
    if (!gateway || (!search(gateway, &query, query.address ? NULL : error) && !query.address))
        return false;
    if (!query.address && certs->len > 1)
        return fail(error, ERROR_USAGE, "%u certificates start with %s; give more digits", certs->len,
                    given.selector);

    g_autofree char *fingerprint =
        !query.address && certs->len > 0 ? pki_cert_fingerprint(certs->pdata[0]) : NULL;
    if (!pki_store_remove(gateway->store, query.address, fingerprint, &count, error))
        return false;
    if (count == 0)
        return fail(error, ERROR_NO_KEY, "the store has no certificate for %s", given.selector);
    printf("removed %u\n", count);
    return true;
}
