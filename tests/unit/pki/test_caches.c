#include "base/budget.h"
#include "pki/cert/cache.h"
#include "pki/cert/cost_check.h"
#include "pki/keyfile/crl.h"
#include "pki/store/store.h"
#include "pki/trust/chain_cache.h"
#include "pki/trust/trust.h"
#include "tests/unit/pki/fixture.h"

#include <sqlite3.h>
#include <string.h>

static bool recalls(Lru *lru, const char *key)
{
    return lru_find(lru, key, strlen(key)) != NULL;
}

static void test_a_full_memo_drops_what_was_unused_for_longest_and_keeps_nothing_huge(void)
{
    g_autoptr(Lru) lru = lru_new(LRU_MAX_KEY_SIZE + LRU_MIN_KEY_SIZE, NULL, NULL);
    g_autofree char *huge = g_strnfill(LRU_MAX_KEY_SIZE + 1, 'x');

    lru_add(lru, "a", 1, lru);
    lru_add(lru, "ab", 2, lru);
    lru_add(lru, huge, LRU_MAX_KEY_SIZE + 1, lru);
    g_assert_false(recalls(lru, huge) || recalls(lru, "b"));
    g_assert_true(recalls(lru, "ab") && recalls(lru, "a"));
    lru_add(lru, huge, LRU_MAX_KEY_SIZE, lru);
    g_assert_true(recalls(lru, "a") && recalls(lru, huge + 1));
    g_assert_false(recalls(lru, "ab"));
}

static void *churn(void *lru)
{
    for (unsigned i = 0; i < 20000; i++) {
        unsigned key = i * i % 23;
        g_autoptr(GBytes) value = lru_find(lru, &key, sizeof key);

        if (!value)
            lru_add(lru, &key, sizeof key, value = g_bytes_new(&key, sizeof key));
        g_assert_cmpmem(g_bytes_get_data(value, NULL), g_bytes_get_size(value), &key, sizeof key);
    }
    return NULL;
}

static void test_threads_that_push_each_other_out_of_a_memo_get_the_right_values(void)
{
    g_autoptr(Lru) lru =
        lru_new(8 * (size_t)LRU_MIN_KEY_SIZE, (LruRef *)g_bytes_ref, (GDestroyNotify)g_bytes_unref);
    GThread *other = g_thread_new("churn", churn, lru);

    churn(lru);
    g_thread_join(other);
}

static X509 *foreign(GBytes *der, GError **error)
{
    return pki_cost_checked_cert((AsnBytes){g_bytes_get_data(der, NULL), g_bytes_get_size(der)}, error);
}

/* A copy of the certificate, with the last bit of its signature changed. */
static X509 *forged(X509 *cert)
{
    size_t size;
    g_autofree uint8_t *der = g_bytes_unref_to_data(pki_cert_der(cert), &size);

    der[size - 1] ^= 1;
    return pki_cert_cache_parse(der, size, NULL);
}

static void test_only_the_same_bytes_give_the_same_certificate_and_only_until_a_reload(void)
{
    shell("user a a");
    g_autoptr(GBytes) der = pki_cert_der(cert_in("a.pem"));
    g_autoptr(X509) first = foreign(der, NULL), again = foreign(der, NULL), other = forged(first);

    g_assert_true(again == first);
    g_assert_cmpint(X509_cmp(other, first), !=, 0);
    pki_cert_cache_clear();
    g_autoptr(X509) anew = foreign(der, NULL);
    g_assert_true(anew && anew != first);
}

static void test_a_known_certificate_counts_against_the_limits_like_a_new_one(void)
{
    shell("key a -algorithm RSA -pkeyopt rsa_keygen_bits:1024; user a a");
    g_autoptr(GBytes) der = pki_cert_der(cert_in("a.pem"));
    Limits limits = limits_default;
    Budget budget;

    budget_open(&budget, &limits, 0);
    g_autoptr(X509) first = foreign(der, NULL);
    g_assert_nonnull(first);
    limits.structure_size = budget.spent[BUDGET_STRUCTURE];
    budget_close(&budget);

    budget_open(&budget, &limits, 0);
    g_autoptr(X509) again = foreign(der, NULL);
    g_assert_true(again == first);
    assert_refused(foreign(der, &error), ERROR_LIMIT, "max_structure_size");
    budget_close(&budget);

    limits.key_bits = 1023;
    budget_open(&budget, &limits, 0);
    assert_refused(foreign(der, &error), ERROR_LIMIT, "max_key_bits");
    budget_close(&budget);
}

static unsigned signatures_checked;

static int count_signatures(int passed, X509_STORE_CTX *context)
{
    signatures_checked += passed && X509_STORE_CTX_get_error_depth(context) == 0;
    return passed;
}

static void test_the_signatures_of_a_chain_are_checked_once(void)
{
    shell("ca root root; user a root");
    g_autoptr(Lru) cache = pki_chain_cache_new();
    X509_STORE *anchors = X509_STORE_new();

    X509_STORE_add_cert(anchors, cert_in("root.pem"));
    X509_STORE_set_verify_cb(anchors, count_signatures);
    for (int round = 0; round < 3; round++) {
        g_autoptr(X509_STORE_CTX) context = X509_STORE_CTX_new();

        g_assert_true(X509_STORE_CTX_init(context, anchors, cert_in("a.pem"), NULL));
        X509_STORE_CTX_set_time(context, 0, now());
        g_assert_true(pki_chain_cache_verify(cache, context));
        g_assert_cmpuint(signatures_checked, ==, 1);
    }
    X509_STORE_free(anchors);
}

static bool check(const PkiTrust *trust, X509 *cert, X509 *issuer, int64_t at, GError **error)
{
    g_autoptr(GPtrArray) others = pki_certs_new();

    if (issuer)
        pki_certs_add(others, issuer);
    return pki_trust_check(trust, cert, &(PkiCheck){.at = at, .others = others, .address = "a@a.example"},
                           error);
}

static void test_a_chain_that_has_passed_is_still_refused_for_every_fault(void)
{
    shell("ca root root; cert mid root -days 1 -addext basicConstraints=CA:TRUE; user a mid\n"
          "printf '[ca]\\ndefault_ca=d\\n[d]\\ndatabase=index\\ndefault_md=sha256\\n' > conf; : > index\n"
          "as_mid() { openssl ca -config conf -cert mid.pem -keyfile mid.key \"$@\"; }\n"
          "as_mid -revoke a.pem; as_mid -gencrl -crldays 1 -out mid.crl");
    g_autoptr(PkiTrust) trust = pki_trust_new();
    g_autoptr(GPtrArray) crls = pki_crls_new();
    X509 *root = cert_in("root.pem"), *mid = cert_in("mid.pem"), *a = cert_in("a.pem");
    g_autoptr(X509) false_mid = forged(mid), false_a = forged(a);

    /* OpenSSL 3 takes the second of notAfter as expired. OpenSSL 4 takes it as valid, as RFC 5280 does. */
    int64_t expiry = pki_cert_not_after(mid) + (OPENSSL_VERSION_MAJOR >= 4);

    pki_trust_add_anchor(trust, root);
    for (int round = 0; round < 2; round++) {
        assert_passes(check(trust, a, mid, now(), &error));
        assert_refused(check(trust, false_a, mid, now(), &error), ERROR_UNTRUSTED, "valid signature");
        assert_refused(check(trust, a, false_mid, now(), &error), ERROR_UNTRUSTED, "valid signature");
        assert_refused(check(trust, a, NULL, now(), &error), ERROR_UNTRUSTED, "which is not trusted");
        assert_refused(check(trust, a, mid, now() + 2 * DAY, &error), ERROR_UNTRUSTED, "which expired");
        assert_refused(check(trust, a, mid, expiry, &error), ERROR_UNTRUSTED, "expired");
    }
    pki_trust_limit_anchor(trust, root, LIST("*@b.example"));
    assert_refused(check(trust, a, mid, now(), &error), ERROR_UNTRUSTED, "not trusted for <a@a.example>");
    pki_trust_limit_anchor(trust, root, LIST("*@a.example"));
    assert_passes(check(trust, a, mid, now(), &error));
    assert_passes(pki_crls_read(crls, "mid.crl", &error));
    pki_trust_add_crl(trust, crls->pdata[0]);
    assert_refused(check(trust, a, mid, now(), &error), ERROR_REVOKED, "was revoked");
}

static int note_number(void *number, G_GNUC_UNUSED int count, char **values, G_GNUC_UNUSED char **names)
{
    *(int64_t *)number = g_ascii_strtoll(values[0], NULL, 10);
    return 0;
}

/* Whether learning changes the store, as seen by a second connection. */
static bool learning_writes(PkiStore *store, PkiCorrespondent correspondent)
{
    sqlite3 *observer;
    int64_t before = 0, after = 0;

    g_assert_cmpint(sqlite3_open("store.sqlite", &observer), ==, SQLITE_OK);
    g_assert_cmpint(sqlite3_exec(observer, "PRAGMA data_version", note_number, &before, NULL), ==, SQLITE_OK);
    assert_passes(pki_store_learn(store, &correspondent, &error));
    g_assert_cmpint(sqlite3_exec(observer, "PRAGMA data_version", note_number, &after, NULL), ==, SQLITE_OK);
    sqlite3_close(observer);
    return after != before;
}

static void test_the_store_is_written_only_for_news(void)
{
    shell("ca mid mid; user old mid; user new mid");
    g_autoptr(PkiStore) store = pki_store_sqlite(".", NULL);
    g_autoptr(GPtrArray) issuers = pki_certs_new();
    g_autoptr(GBytes) some = g_bytes_new("1", 1), others = g_bytes_new("2", 1);
    X509 *old = cert_in("old.pem"), *new = cert_in("new.pem");
    const struct {
        PkiCorrespondent correspondent;
        bool is_news;
    } steps[] = {
        {{"a", "intl", 10, old, NULL, some}, false},     {{"a", "intl", 10, NULL, NULL, NULL}, false},
        {{"a", "intl", 10, old, NULL, others}, true},    {{"a", "intl", 10, new, NULL, others}, true},
        {{"a", "intl", 10, new, issuers, others}, true}, {{"a", "intl", 10, new, issuers, others}, false},
        {{"a", "intl", 30, new, issuers, others}, true}, {{"a", "intl", 20, old, NULL, some}, false},
        {{"b", "intl", 30, new, issuers, others}, true},
    };
    unsigned removed;

    pki_certs_add(issuers, cert_in("mid.pem"));
    assert_passes(pki_store_learn(store, &steps[0].correspondent, &error));
    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++)
        g_assert_cmpint(learning_writes(store, steps[i].correspondent), ==, steps[i].is_news);

    g_autoptr(GPtrArray) found = pki_store_find(store, "a", NULL);
    g_assert_cmpuint(found->len, ==, 1);
    g_assert_cmpint(X509_cmp(((PkiStored *)found->pdata[0])->cert, new), ==, 0);

    g_autofree char *fingerprint = pki_cert_fingerprint(new);
    assert_passes(pki_store_remove(store, NULL, fingerprint, &removed, &error));
    g_assert_true(learning_writes(store, (PkiCorrespondent){"a", "intl", 30, new, issuers, others}));
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_a_full_memo_drops_what_was_unused_for_longest_and_keeps_nothing_huge),
        TEST(test_threads_that_push_each_other_out_of_a_memo_get_the_right_values),
        TEST(test_only_the_same_bytes_give_the_same_certificate_and_only_until_a_reload),
        TEST(test_a_known_certificate_counts_against_the_limits_like_a_new_one),
        TEST(test_the_signatures_of_a_chain_are_checked_once),
        TEST(test_a_chain_that_has_passed_is_still_refused_for_every_fault),
        TEST(test_the_store_is_written_only_for_news),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
