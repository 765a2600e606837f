/* Each test runs in an empty folder of its own, and has its files made by the openssl program. */
#pragma once

#include "pki/keyfile/bundle.h"

#define DAY INT64_C(86400)
#define LIST(...) ((char **)(const char *[]){__VA_ARGS__, NULL})

typedef struct {
    const char *name;
    void (*run)(void);
} Test;

#define TEST(function)                                                                                       \
    {                                                                                                        \
        "/" #function, function                                                                              \
    }
/* `tests` ends with an empty entry. */
int run_tests(int argc, char **argv, const Test *tests);

/* Runs a shell script, which must succeed. It can use:
 *   key NAME [GENPKEY-OPTION...]          makes NAME.key, on P-256 by default
 *   cert NAME ISSUER [REQ-OPTION...]      makes NAME.pem for 30 days, and NAME.key if there is none; with
 *                                         ISSUER equal to NAME it is self-signed
 *   ca NAME ISSUER [REQ-OPTION...]        the same for a CA
 *   user NAME ISSUER [REQ-OPTION...]      the same for NAME@a.example
 *   refuses STATUS TEXT COMMAND...        the command must exit with STATUS, and print TEXT */
void shell(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* The first certificate or private key in a file. The results are valid until the test ends. */
X509 *cert_in(const char *path);
PkiPrivateKey *private_key_in(const char *path);
/* The public half of that key. */
EVP_PKEY *key_in(const char *path);
int64_t now(void);

/* `call` takes &error, and must fail with this code and a message that holds `text`. */
#define assert_refused(call, code, text)                                                                     \
    do {                                                                                                     \
        g_autoptr(GError) error = NULL;                                                                      \
        g_assert_false(call);                                                                                \
        assert_error(error, code, text);                                                                     \
    } while (0)

#define assert_passes(call)                                                                                  \
    do {                                                                                                     \
        g_autoptr(GError) error = NULL;                                                                      \
        bool passed = (call);                                                                                \
        g_assert_no_error(error);                                                                            \
        g_assert_true(passed);                                                                               \
        g_assert_cmpuint(ERR_peek_error(), ==, 0);                                                           \
    } while (0)

void assert_error(const GError *error, ErrorCode code, const char *text);
/* Frees `list`; `expected` is joined by spaces. */
void assert_list(GStrv list, const char *expected);
