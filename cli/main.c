/* Finds the command, and turns its error into a message and an exit status. */
#include "base/budget.h"
#include "base/spelling.h"
#include "base/spool.h"
#include "base/text.h"
#include "base/warning.h"
#include "cli/commands/commands.h"
#include "cli/io/files.h"
#include "cli/io/progress.h"
#include "crypto/cpu.h"
#include "crypto/crypto.h"
#include "milter/monitor/log.h"
#include "smime/mime/entity.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    STATUS_DONE,
    STATUS_REFUSED,
    STATUS_WRONG_CALL,
    STATUS_UNSUPPORTED,
};

static const struct {
    const char *name;
    CliCommand *run;
    const char *summary;
} commands[] = {
    {"init", cli_init, "Write a first policy, and print the lines for Postfix or Sendmail"},
    {"milter", cli_milter, "Run the gateway for Postfix or Sendmail"},
    {"check", cli_check, "Check a policy with its keys and certificates, and Postfix's settings"},
    {"explain", cli_explain, "Show what the policy does for each recipient, and why"},
    {"filter", cli_filter, "Put one message through the gateway, without an MTA"},
    {"sign", cli_sign, "Sign a message or file"},
    {"countersign", cli_countersign, "Add a countersignature to a signature"},
    {"raise", cli_raise, "Raise a signature to a higher level of CAdES"},
    {"verify", cli_verify, "Verify a signature, and print the content"},
    {"encrypt", cli_encrypt, "Encrypt a message or file"},
    {"decrypt", cli_decrypt, "Decrypt a message or file"},
    {"mac", cli_mac, "Protect a file against change with a MAC"},
    {"digest", cli_digest, "Wrap a file with its digest"},
    {"inspect", cli_inspect, "Explain a CMS object or S/MIME message"},
    {"cert", cli_cert, "Import, list and make keys and certificates"},
    {"store", cli_store, "Copy a gateway's store, or accept that it is lost"},
    {"backup", cli_backup, "Write the policy, the keys and the store into one encrypted file"},
    {"restore", cli_restore, "Bring a gateway back from a backup, or try a backup"},
};

static void print_usage(FILE *out)
{
    fputs("Usage: sealgate COMMAND [OPTION...]\n\nAn S/MIME gateway for Postfix and Sendmail.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        fprintf(out, "  %-13s%s\n", commands[i].name, commands[i].summary);
    fputs(
        "\n\"sealgate COMMAND --help\" lists a command's options; \"sealgate --version\" gives the version.\n"
        "Exit status: 0 done, 1 refused, 2 usage, configuration or I/O error, 3 unsupported algorithm.\n",
        out);
}

static bool run(int argc, char **argv, GError **error)
{
    const char *names[G_N_ELEMENTS(commands) + 1] = {0};

    if (g_str_equal(argv[0], "help") && argc > 1) { /* "help cert key" becomes "cert key --help" */
        memmove(argv, argv + 1, (argc - 1) * sizeof *argv);
        argv[argc - 1] = (char *)"--help";
    }
    if (g_str_equal(argv[0], "--version") || g_str_equal(argv[0], "version")) {
        puts("sealgate " SEALGATE_VERSION);
        return true;
    }
    if (g_str_equal(argv[0], "--help") || g_str_equal(argv[0], "-h") || g_str_equal(argv[0], "help")) {
        print_usage(stdout);
        return true;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        if (g_str_equal(argv[0], commands[i].name))
            return commands[i].run(argc, argv, error);
        names[i] = commands[i].name;
    }
    g_autofree char *advice = spelling_advice(argv[0], names);
    return fail(error, ERROR_USAGE, "unknown command \"%s\"; %s", argv[0], advice);
}

/* A missing policy is the first error on a new installation, often in the service manager's log. So it says
 * what to do. */
static void point_to_init(GError *error)
{
    if (!strstr(error->message, "cannot open " SEALGATE_POLICY ":") || access(SEALGATE_POLICY, F_OK) == 0
        || errno != ENOENT)
        return;
    g_free(error->message);
    error->message = g_strdup("there is no policy at " SEALGATE_POLICY "; write one with \"sealgate init "
                              "--domain DOMAIN\", restore a whole backup, or name another with -c");
}

/* Only root can read the keys of an installed gateway. */
static void point_to_root(GError *error)
{
    g_autofree char *folder = g_path_get_dirname(SEALGATE_POLICY);

    if (geteuid() == 0 || !strstr(error->message, folder)
        || !g_str_has_suffix(error->message, g_strerror(EACCES)))
        return;

    g_autofree char *message = error->message;
    error->message = g_strconcat(message, "; run this command as root", NULL);
}

static int report(const GError *error)
{
    g_autofree char *message = text_printable(error->message);

    if (!milter_log_failure(error))
        fprintf(stderr, "sealgate: %s\n", message);
    if (error_is(error, ERROR_UNSUPPORTED))
        return STATUS_UNSUPPORTED;
    return error_is(error, ERROR_USAGE) || error_is(error, ERROR_SYSTEM) ? STATUS_WRONG_CALL : STATUS_REFUSED;
}

static void print_warning(const char *text)
{
    cli_progress_hide();
    warning_print(text);
}

static bool start(GError **error)
{
    /* A core dump would hold private keys. The kernel ignores the limit where cores are piped to a program.
     */
    if (setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) != 0 || prctl(PR_SET_DUMPABLE, 0) != 0)
        return fail_errno(error, "cannot switch off core dumps");
    /* libmilter's threads cannot be joined, and one that ends must not find OpenSSL being torn down. */
    bool started = OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
    const char *trouble = cpu_init();
    if (trouble)
        return fail(error, ERROR_USAGE, CPU_SETTING "=%s %s", g_getenv(CPU_SETTING), trouble);
    if (!started || !crypto_init())
        return fail_openssl(error, ERROR_SYSTEM, "cannot start OpenSSL");
    smime_init();
    spool_set_memory(SPOOL_SHARES * CLI_CONTENT_IN_MEMORY);
    return true;
}

int main(int argc, char **argv)
{
    g_autoptr(GError) error = NULL;

    if (argc < 2) {
        print_usage(stderr);
        return STATUS_WRONG_CALL;
    }

    warning_set_handler(print_warning);
    cli_progress_show(true);

    bool done = start(&error) && budget_final_result(run(argc - 1, argv + 1, &error), &error);
    cli_progress_hide();
    if ((fflush(stdout) != 0 || ferror(stdout)) && done)
        done = fail_errno(&error, "cannot write to standard output");
    if (done)
        return STATUS_DONE;
    point_to_init(error);
    point_to_root(error);
    return report(error);
}
