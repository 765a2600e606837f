#include "tests/unit/pki/fixture.h"

#include "crypto/crypto.h"
#include "pki/keyfile/bundle_read.h"

#include <string.h>
#include <time.h>
#include <unistd.h>

static const char prelude[] =
    "set -e; export OPENSSL_CONF=/dev/null\n"
    "key() { n=$1; shift; [ $# -gt 0 ] || set -- -algorithm EC -pkeyopt group:P-256\n"
    "  openssl genpkey -out $n.key \"$@\"; }\n"
    "cert() { c=$1 i=$2; shift 2; [ -e $c.key ] || key $c\n"
    "  [ $c = $i ] || set -- -CA $i.pem -CAkey $i.key \"$@\"\n"
    "  openssl req -x509 -utf8 -key $c.key -subj /CN=$c -days 30 -out $c.pem \"$@\"; }\n"
    "ca() { cert \"$@\" -addext basicConstraints=critical,CA:TRUE -addext keyUsage=keyCertSign; }\n"
    "user() { cert \"$@\" -addext subjectAltName=email:$1@a.example; }\n"
    "refuses() { want=$1 text=$2 got=0; shift 2; \"$@\" 2>said || got=$?; cat said >&2\n"
    "  [ $got = $want ]; grep -qF -- \"$text\" said; }\n"
    "set -x\n";

static PkiBundle loaded;

void shell(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *body = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *script = g_strconcat(prelude, body, NULL);
    const char *command[] = {"/bin/sh", "-c", script, NULL};
    g_autofree char *output = NULL, *trace = NULL;
    int status;

    g_assert_true(g_spawn_sync(NULL, (char **)command, NULL, 0, NULL, NULL, &output, &trace, &status, NULL));
    if (status != 0)
        g_error("the script failed:\n%s%s", output, trace);
}

X509 *cert_in(const char *path)
{
    unsigned first = loaded.certs->len;

    assert_passes(pki_bundle_read(&loaded, path, NULL, &error));
    g_assert_cmpuint(loaded.certs->len, >, first);
    return loaded.certs->pdata[first];
}

PkiPrivateKey *private_key_in(const char *path)
{
    unsigned first = loaded.keys->len;

    assert_passes(pki_bundle_read(&loaded, path, NULL, &error));
    g_assert_cmpuint(loaded.keys->len, >, first);
    return loaded.keys->pdata[first];
}

EVP_PKEY *key_in(const char *path)
{
    return pki_private_key_public(private_key_in(path));
}

/* A few seconds in the future, because time() may be behind the clock that dated a certificate. */
int64_t now(void)
{
    return time(NULL) + 5;
}

void assert_error(const GError *error, ErrorCode code, const char *text)
{
    g_assert_error(error, ERROR_DOMAIN, (int)code);
    if (!strstr(error->message, text))
        g_error("\"%s\" does not say \"%s\"", error->message, text);
    g_assert_cmpuint(ERR_peek_error(), ==, 0);
}

void assert_list(GStrv list, const char *expected)
{
    g_autofree char *joined = g_strjoinv(" ", list);

    g_assert_cmpstr(joined, ==, expected);
    g_strfreev(list);
}

static void run_in_folder(const void *test)
{
    g_autofree char *folder = g_dir_make_tmp("sealgate-pki-XXXXXX", NULL);

    g_assert_true(folder && chdir(folder) == 0);
    loaded = pki_bundle_new();
    ((const Test *)test)->run();
    pki_bundle_clear(&loaded);
    g_assert_true(chdir("/") == 0);
    g_autofree char *quoted = g_shell_quote(folder);
    shell("rm -r %s", quoted);
}

int run_tests(int argc, char **argv, const Test *tests)
{
    g_assert_true(crypto_init());
    g_test_init(&argc, &argv, NULL);
    for (; tests->name; tests++)
        g_test_add_data_func(tests->name, tests, run_in_folder);
    return g_test_run();
}
