/* sealgate cert import: imports the keys and certificates of files, folders and signed messages. */
#include "cli/commands/commands.h"

#include "base/text.h"
#include "base/warning.h"
#include "cli/describe/findings.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "milter/admin/import/import.h"

#include <stdio.h>
#include <string.h>

static struct {
    char *policy, **password_files, *password_csv, **addresses, **certs, **inputs;
    gboolean trust, peer, cert_later;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_KEY_PASSWORD(&given.password_files),
    CLI_VALUE("key-passwords-csv", &given.password_csv, "FILE",
              "A table with each key file's name, or its owner's address, and its password"),
    CLI_LIST("cert", &given.certs, "FILE", "The certificate for a key that is in a file without it"),
    CLI_FLAG("cert-later", &given.cert_later, "Keep a key whose certificate the CA has not sent yet"),
    CLI_LIST("address", &given.addresses, "ADDRESS",
             "A correspondent's address, in place of the certificate's"),
    CLI_FLAG("peer", &given.peer, "Only encrypt to this local user, whose mail program has the key"),
    CLI_FLAG("trust", &given.trust, "Trust the root certificates in the files, for every address"),
    {0},
};

static const CliHelp help = {
    "cert import", "FILE|FOLDER...",
    "Imports certificates, bundles, key containers and signed messages. Correspondents' certificates go\n"
    "into the store. Private keys are written, unencrypted, to the identities folder. A certificate for a\n"
    "key that the gateway has joins that key. A running milter uses all of them for the next message.",
    "Examples:\n"
    "  sealgate cert import --key-password-file password alice.p12\n"
    "  sealgate cert import --key-passwords-csv passwords.csv keys/\n"
    "  sealgate cert import signed.eml"};

G_GNUC_PRINTF(2, 3) static void print_line(FILE *out, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *printable = text_printable(line);
    fprintf(out, "%s\n", printable);
    fflush(out);
}

/* A path as a word of a command that the reader may paste. */
static char *word_of(const char *path)
{
    bool is_plain = !path[strspn(path, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "./_-@+")];

    return is_plain ? g_strdup(path) : g_shell_quote(path);
}

static char *command_start(void)
{
    g_autofree char *policy = word_of(given.policy);

    return g_strconcat("sealgate cert import", g_str_equal(policy, SEALGATE_POLICY) ? NULL : " -c ", policy,
                       NULL);
}

static void warn_of_peer(const AdminImportFile *file, const AdminImported *item)
{
    g_autofree char *command = command_start();

    if (item->unusable)
        warning_report("the certificate of %s %s; mail is not encrypted to it until that is fixed",
                       item->address, item->unusable);
    if (item->lacks_trust) {
        g_autofree char *fingerprint = pki_cert_fingerprint(item->cert);

        warning_report(
            "anybody can %s %s, so ask the owner to confirm the fingerprint %s; then run "
            "\"sealgate cert approve %.16s\", or get the root from the CA and run \"%s --trust ROOT\"",
            file->is_message ? "sign a message as" : "make a certificate for", item->address, fingerprint,
            fingerprint, command);
    }
    if (item->lacks_own_key)
        warning_report(
            "%s is your own user, but the gateway does not have the private key of this certificate, "
            "so only the user's mail program can read mail that is encrypted to it; to give the "
            "gateway the key, run \"%s KEY-FILE\"; if the user keeps the key, --peer hides this warning",
            item->address, command);
}

static void print_item(const AdminImportFile *file, const AdminImported *item)
{
    g_autofree char *label = item->cert ? pki_cert_label(item->cert) : NULL;
    const char *role = admin_role_name(item->role);

    switch (item->outcome) {
    case ADMIN_IMPORT_WRITTEN:
        print_line(stdout, "%s %s: %s", role, label, item->path);
        break;
    case ADMIN_IMPORT_STORED:
        print_line(stdout, "%s %s: stored", role, file->sender ? item->address : label);
        break;
    case ADMIN_IMPORT_KNOWN:
        print_line(stdout, "%s %s: already in %s", role, label, item->path);
        break;
    case ADMIN_IMPORT_LEFT_OUT:
        print_line(stdout, "%s %s: left out; --trust would trust it", role, label);
        break;
    case ADMIN_IMPORT_SERVICE:
        print_line(stdout, "service %s: left out; it is not a CA, and not for a mail address", label);
        break;
    case ADMIN_IMPORT_WAITING:
        print_line(stdout, "key %s: %s; import its certificate when it arrives", file->path, item->path);
        break;
    }
    if (item->key_path)
        print_line(stdout, "  with the private key from %s", item->key_path);
    if (item->was_peer)
        print_line(stdout, "  it was stored as a peer, and is removed from the store");
    if (item->role == ADMIN_PEER)
        warn_of_peer(file, item);
    else if (item->unusable)
        warning_report("the key of %s %s, so this certificate does not sign; make a new key", label,
                       item->unusable);
}

/* Says which option would help, or returns NULL. */
static char *advice_for(const AdminImportFile *file)
{
    g_autofree char *command = command_start(), *cert = word_of(file->path);
    g_autofree char *key = file->key_path ? word_of(file->key_path) : NULL;

    switch (file->refusal) {
    case ADMIN_IMPORT_NEEDS_ADDRESS:
        return g_strdup(
            "give one with --address, or bind the certificate to a domain in a [peer] section; if it "
            "is your own, name its key file too");
    case ADMIN_IMPORT_NEEDS_CERTIFICATE:
        return g_strdup(given.certs
                            ? "the certificates from --cert are for other keys"
                            : "give the certificate with --cert, or add --cert-later if the CA has not "
                              "sent it yet");
    case ADMIN_IMPORT_NEEDS_PASSWORD:
        return g_strdup(
            "name one with --key-password-file, or a table of passwords with --key-passwords-csv");
    case ADMIN_IMPORT_NEEDS_TRUST:
        return g_strdup("ask its owner to confirm the fingerprint, then add --trust");
    case ADMIN_IMPORT_NO_ROOT:
        return g_strdup("for --trust; give the self-signed certificate of its CA");
    case ADMIN_IMPORT_KEY_WITH_ADDRESS:
        return g_strdup("leave out --address, and give the key its addresses in an [identity] section");
    case ADMIN_IMPORT_KEY_NEARBY:
        return g_strdup_printf("run \"%s --cert %s %s\", or add --peer if only the user's mail program is to "
                               "have the key",
                               command, cert, key);
    case ADMIN_IMPORT_KEY_OF_ANOTHER:
        return g_strdup(
            "if the key's owner has that address, import the CA's root with --trust first, or copy "
            "the certificate into the identities folder");
    case ADMIN_IMPORT_SIGNER_UNNAMED:
        return g_strdup("if you know whose certificate it is, give the address with --address");
    case ADMIN_IMPORT_OTHER:
        break;
    }
    return NULL;
}

static char *problem_of(const AdminImportFile *file)
{
    g_autofree char *advice = advice_for(file);

    return g_strconcat(file->error->message,
                       !advice                                     ? NULL
                           : file->refusal == ADMIN_IMPORT_NO_ROOT ? " "
                                                                   : "; ",
                       advice, NULL);
}

static void print_file(const AdminImportFile *file)
{
    if (file->keys_left_out > 0 && !file->error)
        warning_report(
            "%s: a private key without its certificate is left out; give the certificate with --cert",
            file->path);
    for (unsigned i = 0; i < file->items->len; i++)
        print_item(file, &g_array_index(file->items, AdminImported, i));
}

static bool report_one(const AdminImportFile *file, GError **error)
{
    g_autofree char *problem = file->error ? problem_of(file) : NULL;

    print_file(file);
    return !problem || fail(error, file->error->code, "%s", problem);
}

static bool report_many(const GPtrArray *files, GError **error)
{
    unsigned skipped = 0, failed = 0;
    ErrorCode code = ERROR_INVALID;

    for (unsigned i = 0; i < files->len; i++) {
        const AdminImportFile *file = files->pdata[i];

        print_file(file);
        skipped += file->is_skipped;
        if (file->is_skipped)
            print_line(stdout, "skipped %s", file->error->message);
    }
    /* The failures come last, where they are seen. */
    for (unsigned i = 0; i < files->len; i++) {
        const AdminImportFile *file = files->pdata[i];
        g_autofree char *problem = file->error && !file->is_skipped ? problem_of(file) : NULL;

        if (!problem)
            continue;
        bool has_path = g_str_has_prefix(problem, file->path);
        print_line(stderr, "sealgate: %s%s%s", has_path ? "" : file->path, has_path ? "" : ": ", problem);
        code = error_is(file->error, ERROR_SYSTEM) ? ERROR_SYSTEM : code;
        failed++;
    }
    print_line(stdout, "%u file%s: %u imported, %u skipped, %u failed", files->len,
               files->len == 1 ? "" : "s", files->len - skipped - failed, skipped, failed);
    if (failed > 0)
        return fail(error, code, "%u file%s not imported; fix %s, and run the same command again", failed,
                    failed == 1 ? " was" : "s were", failed == 1 ? "it" : "them");
    return skipped < files->len || fail(error, ERROR_USAGE, "there was no key or certificate to import");
}

bool cli_cert_import(int argc, char **argv, GError **error)
{
    g_auto(AdminImport) import = {0};

    if (!cli_parse_many(&help, options, argc, argv, &given.inputs, error)
        || !cli_require(given.inputs[0], "a file", error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway)
        return false;

    g_autoptr(GBytes) passwords =
        given.password_files ? cli_keys_passwords(given.password_files, error) : NULL;
    if (given.password_files && !passwords)
        return cli_keys_usage_error(error);

    AdminImportRequest request = {
        given.inputs,       given.certs,     passwords ? cli_keys_text(passwords) : NULL,
        given.password_csv, given.addresses, given.trust,
        given.peer,         given.cert_later};
    if (!admin_import(gateway, &request, &import, error))
        return false;

    bool done =
        import.has_many ? report_many(import.files, error) : report_one(import.files->pdata[0], error);
    if (done || import.has_many) {
        cli_print_findings(import.findings);
        cli_warn_if_reload_needed(gateway->config);
    }
    return done;
}
