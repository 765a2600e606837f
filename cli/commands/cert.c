/* sealgate cert: keys, requests, and a small CA for trying the gateway out. */
#include "cli/commands/commands.h"

#include "base/spelling.h"
#include "cli/io/pem.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "cms/profile/profile.h"
#include "pki/issue/issue.h"
#include "pki/issue/request.h"

#include <stdio.h>
#include <time.h>

enum {
    DAY = 24 * 60 * 60,
    CA_DAYS = 3650,
    USER_DAYS = 365,
    MAX_DAYS = 36500,
};

#define ADDRESS_OPTION(value) CLI_LIST("address", value, "ADDRESS", "The owner's address")
#define START_OPTION(value) CLI_VALUE("not-before", value, "TIME", "Its start, in ISO 8601 (default: now)")

typedef struct {
    char *profile, *algorithm;
    char *key, **password_files, *request, *ca_key, *ca_cert;
    char *name, **addresses, *usage, *not_before, *days;
    char *output;
} Options;

static void options_clear(Options *given)
{
    char *values[] = {given->profile,    given->algorithm, given->key,   given->request,
                      given->ca_key,     given->ca_cert,   given->name,  given->usage,
                      given->not_before, given->days,      given->output};

    for (size_t i = 0; i < G_N_ELEMENTS(values); i++)
        g_free(values[i]);
    g_strfreev(given->password_files);
    g_strfreev(given->addresses);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Options, options_clear)

static bool parse(const CliHelp *help, const GOptionEntry *options, int argc, char **argv, GError **error)
{
    g_autofree char *operand = NULL;

    return cli_parse(help, options, argc, argv, &operand, error);
}

static bool set_validity(PkiSubject *subject, const Options *given, uint64_t default_days, GError **error)
{
    guint64 days = default_days;

    if (given->days && !g_ascii_string_to_unsigned(given->days, 10, 1, MAX_DAYS, &days, NULL))
        return fail(error, ERROR_USAGE, "--days takes a number from 1 to %d, not \"%s\"", MAX_DAYS,
                    given->days);
    subject->not_before = time(NULL);
    if (given->not_before && !cli_parse_time("--not-before", given->not_before, &subject->not_before, error))
        return false;
    subject->not_after = subject->not_before + (int64_t)days * DAY;
    return true;
}

static X509 *certify(PkiSubject *subject, X509 *ca, EVP_PKEY *ca_key, GError **error)
{
    const CmsProfile *profile = cms_profile_of_key(subject->key);

    if (profile)
        subject->style = profile->certificates;
    return pki_issue_certificate(subject, ca, ca_key, error);
}

bool cli_cert_key(int argc, char **argv, GError **error)
{
    g_auto(Options) given = {0};
    g_autofree char *kinds = cms_key_kind_list();
    g_autofree char *epilogue = g_strconcat("Algorithms:\n", kinds, NULL);
    const CliHelp help = {"cert key", NULL, "Make a private key, in a new file that only you can read.",
                          epilogue};
    const GOptionEntry options[] = {
        CLI_VALUE("profile", &given.profile, "PROFILE", "Make this profile's usual key"),
        CLI_VALUE("algorithm", &given.algorithm, "NAME", "Make this kind of key"),
        CLI_OUTPUT(&given.output),
        {NULL},
    };

    if (!parse(&help, options, argc, argv, error))
        return false;
    const CmsKeyKind *kind = cms_key_kind_find(given.profile, given.algorithm, error);
    g_autoptr(EVP_PKEY) key = kind ? pki_key_generate(kind->type, kind->group, kind->bits, error) : NULL;

    return key && cli_pem_write_key(given.output, key, error);
}

bool cli_cert_ca(int argc, char **argv, GError **error)
{
    static const CliHelp help = {
        "cert ca", NULL, "Make the self-signed certificate of a CA.",
        "Example:\n  sealgate cert ca --key ca.key --name \"Test CA\" -o trust/ca.pem"};
    g_auto(Options) given = {0};
    const GOptionEntry options[] = {
        CLI_VALUE("key", &given.key, "FILE", "The CA's private key"),
        CLI_KEY_PASSWORD(&given.password_files),
        CLI_VALUE("name", &given.name, "NAME", "The CA's common name"),
        START_OPTION(&given.not_before),
        CLI_VALUE("days", &given.days, "N", "How long it is valid (default: 3650)"),
        CLI_OUTPUT(&given.output),
        {NULL},
    };
    PkiSubject subject = {.usage = PKI_ISSUE_CA};

    if (!parse(&help, options, argc, argv, error) || !cli_require(given.key, "--key", error)
        || !cli_require(given.name, "--name", error) || !set_validity(&subject, &given, CA_DAYS, error))
        return false;
    g_autoptr(EVP_PKEY) key = cli_keys_read_one(given.key, given.password_files, error);

    subject.key = key;
    subject.name = given.name;
    g_autoptr(X509) cert = key ? certify(&subject, NULL, NULL, error) : NULL;
    return cert && cli_pem_write_cert(given.output, cert, error);
}

bool cli_cert_request(int argc, char **argv, GError **error)
{
    static const CliHelp help = {
        "cert request", NULL, "Make a certificate request (PKCS#10) to send to a CA.",
        "Example:\n  sealgate cert request --key alice.key --address alice@a.example -o alice.csr"};
    g_auto(Options) given = {0};
    const GOptionEntry options[] = {
        CLI_VALUE("key", &given.key, "FILE", "The owner's private key"),
        CLI_KEY_PASSWORD(&given.password_files),
        CLI_VALUE("name", &given.name, "NAME", "The owner's common name (default: the first address)"),
        ADDRESS_OPTION(&given.addresses),
        CLI_OUTPUT(&given.output),
        {NULL},
    };

    if (!parse(&help, options, argc, argv, error) || !cli_require(given.key, "--key", error))
        return false;
    g_autoptr(EVP_PKEY) key = cli_keys_read_one(given.key, given.password_files, error);
    const PkiSubject subject = {key, given.name, given.addresses};
    g_autoptr(X509_REQ) request = key ? pki_issue_request(&subject, error) : NULL;

    return request && cli_pem_write_request(given.output, request, error);
}

static bool read_owner(PkiRequest *owner, const Options *given, GError **error)
{
    if (!given->request == !given->key)
        return fail(error, ERROR_USAGE, "give either --request or --key");
    if (given->request)
        return pki_request_read(owner, given->request, error);
    owner->key = cli_keys_read_one(given->key, given->password_files, error);
    return owner->key != NULL;
}

static bool issue_as_given(const Options *given, GError **error)
{
    static const char *const usages[] = {[PKI_ISSUE_BOTH] = "both",
                                         [PKI_ISSUE_SIGN] = "sign",
                                         [PKI_ISSUE_ENCRYPT] = "encrypt",
                                         [PKI_ISSUE_CA] = "ca",
                                         NULL};
    g_auto(PkiRequest) owner = {0};
    unsigned usage;

    if (!cli_require(given->ca_key, "--ca-key", error) || !cli_require(given->ca_cert, "--ca-cert", error)
        || !cli_choose("--usage", given->usage, usages, &usage, error) || !read_owner(&owner, given, error))
        return false;
    PkiSubject subject = {owner.key, given->name ? given->name : owner.name,
                          given->addresses ? given->addresses : owner.addresses, usage};

    if (!set_validity(&subject, given, USER_DAYS, error))
        return false;
    g_autoptr(EVP_PKEY) ca_key = cli_keys_read_one(given->ca_key, given->password_files, error);
    g_autoptr(X509) ca =
        ca_key ? cli_keys_read_cert_for(given->ca_cert, ca_key, given->password_files, error) : NULL;
    g_autoptr(X509) cert = ca ? certify(&subject, ca, ca_key, error) : NULL;

    return cert && cli_pem_write_cert(given->output, cert, error);
}

bool cli_cert_issue(int argc, char **argv, GError **error)
{
    static const CliHelp help = {"cert issue", NULL,
                                 "Issue a mail certificate. --name and --address replace those of a request.",
                                 "Example:\n  sealgate cert issue --ca-key ca.key --ca-cert trust/ca.pem "
                                 "--request alice.csr -o alice.pem"};
    g_auto(Options) given = {0};
    const GOptionEntry options[] = {
        CLI_VALUE("ca-key", &given.ca_key, "FILE", "The CA's private key"),
        CLI_VALUE("ca-cert", &given.ca_cert, "FILE", "The CA's certificate"),
        CLI_VALUE("request", &given.request, "FILE", "The owner's request"),
        CLI_VALUE("key", &given.key, "FILE", "The owner's private key, in place of a request"),
        CLI_KEY_PASSWORD(&given.password_files),
        CLI_VALUE("name", &given.name, "NAME", "The owner's common name (default: the first address)"),
        ADDRESS_OPTION(&given.addresses),
        CLI_VALUE("usage", &given.usage, "USAGE", "both (the default), sign, encrypt or ca"),
        START_OPTION(&given.not_before),
        CLI_VALUE("days", &given.days, "N", "How long it is valid (default: 365)"),
        CLI_OUTPUT(&given.output),
        {NULL},
    };

    return parse(&help, options, argc, argv, error) && issue_as_given(&given, error);
}

bool cli_cert(int argc, char **argv, GError **error)
{
    static const char *const names[] = {"key",  "ca",   "request", "issue",  "import",
                                        "list", "show", "export",  "remove", NULL};
    static CliCommand *const commands[] = {cli_cert_key,   cli_cert_ca,     cli_cert_request,
                                           cli_cert_issue, cli_cert_import, cli_cert_list,
                                           cli_cert_show,  cli_cert_export, cli_cert_remove};
    static const char *const help_words[] = {"--help", "-h", "help", NULL};

    if (argc < 2)
        return fail(error, ERROR_USAGE,
                    "cert needs a command, such as key, import or list; see \"sealgate cert --help\"");
    if (g_strv_contains(help_words, argv[1])) {
        fputs("Usage: sealgate cert COMMAND [OPTION...]\n\n"
              "  key      make a private key\n"
              "  ca       make the self-signed certificate of a CA\n"
              "  request  make a certificate request to send to a CA\n"
              "  issue    issue a mail certificate\n"
              "  import   put a certificate, bundle or container where the gateway finds it\n"
              "  list     list a gateway's certificates\n"
              "  show     show some in full\n"
              "  export   write some as PEM\n"
              "  remove   remove some from the store\n\n"
              "\"sealgate cert COMMAND --help\" lists a command's options.\n",
              stdout);
        return true;
    }
    for (size_t i = 0; names[i]; i++)
        if (g_str_equal(argv[1], names[i]))
            return commands[i](argc - 1, argv + 1, error);

    g_autofree char *advice = spelling_advice(argv[1], names);
    return fail(error, ERROR_USAGE, "unknown command \"cert %s\"; %s", argv[1], advice);
}
