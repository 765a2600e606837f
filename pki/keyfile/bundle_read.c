#include "pki/keyfile/bundle_read.h"

#include "base/budget.h"
#include "pki/keyfile/cfca.h"
#include "pki/keyfile/jks.h"
#include "pki/keyfile/key_encoding.h"
#include "pki/keyfile/password.h"
#include "pki/keyfile/pem.h"
#include "pki/keyfile/pkcs12.h"
#include "pki/keyfile/pkcs7.h"

#include <string.h>

typedef struct {
    PkiBundle *bundle;
    const GPtrArray *passwords; /* of char: at least one, which is NULL if none was given */
    const char *password;       /* the one that is being tried */
    const char *instead;        /* what else the file holds */
} Reader;

static bool keep(GPtrArray *array, void *object)
{
    if (object)
        g_ptr_array_add(array, object);
    return object != NULL;
}

static bool parses_as(const ASN1_ITEM *type, const uint8_t *der, size_t size)
{
    ASN1_VALUE *value = ASN1_item_d2i(NULL, &der, (long)size, type);
    bool parses = value != NULL;

    ASN1_item_free(value, type);
    return parses;
}

static bool read_signed(Reader *reader, const uint8_t *der, size_t size, GError **error)
{
    if (keep(reader->bundle->certs, pki_cert_parse(der, size, NULL)))
        return true;
    if (parses_as(ASN1_ITEM_rptr(X509_REQ), der, size))
        reader->instead = "a certificate request";
    else if (parses_as(ASN1_ITEM_rptr(X509_CRL), der, size))
        reader->instead = "a revocation list";
    else
        return fail(error, ERROR_MALFORMED, "the certificate is damaged");
    return true;
}

static bool read_container(Reader *reader, const PkiFields *fields, AsnBytes der, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(PKI_CONTAINER_DEPTH);
    g_autoptr(GError) cause = NULL;
    AsnReader in = asn_reader(der, arena);
    bool pkcs7 = pki_der_sniff(fields) == PKI_DER_PKCS7;

    /* National containers have the same outer structure as PKCS #12, but another version number. */
    if (!pkcs7 && ASN1_INTEGER_get(sk_ASN1_TYPE_value(fields, 0)->value.integer) != 3)
        return pki_cfca_read(&in, reader->password, reader->bundle, error);
    if (pkcs7 ? pki_pkcs7_read(&in, reader->bundle, &cause)
              : pki_pkcs12_read(&in, reader->password, reader->bundle, &cause))
        return true;
    if (error_is(cause, ERROR_MALFORMED))
        g_prefix_error(&cause, "the %s file is damaged: ", pkcs7 ? "PKCS#7" : "PKCS#12");
    return fail_with(error, &cause);
}

static bool read_object(Reader *reader, const uint8_t *der, size_t *size, GError **error)
{
    g_autoptr(PkiFields) fields = pki_fields_parse(der, *size, size);

    if (!fields)
        return fail(error, ERROR_MALFORMED, "the key or certificate is damaged or cut short");
    switch (pki_der_sniff(fields)) {
    case PKI_DER_SIGNED:
        return read_signed(reader, der, *size, error);
    case PKI_DER_PUBLIC_KEY:
        reader->instead = "a bare public key";
        return true;
    case PKI_DER_PKCS7:
    case PKI_DER_PKCS12:
        return read_container(reader, fields, (AsnBytes){der, *size}, error);
    default:
        return pki_key_encoding_read(der, *size, reader->password, reader->bundle->keys, error);
    }
}

/* DER files are sometimes joined, or end in padding or a line break. */
static bool read_objects(Reader *reader, const PkiBlock *block, GError **error)
{
    size_t size, offset = 0;
    const uint8_t *der = g_bytes_get_data(block->der, &size);

    while (offset < size) {
        size_t used = size - offset;

        if (!read_object(reader, der + offset, &used, error))
            return false;
        offset += used;
        offset += asn_bytes_padding((AsnBytes){der + offset, size - offset});
    }
    return true;
}

/* OpenSSL's trust settings follow the certificate. They are kept, as they may forbid mail. */
static bool read_trusted(Reader *reader, GBytes *bytes, GError **error)
{
    size_t size;
    const uint8_t *der = g_bytes_get_data(bytes, &size);
    X509 *cert = d2i_X509_AUX(NULL, &der, (long)size);

    if (!keep(reader->bundle->certs, cert))
        return fail(error, ERROR_MALFORMED, "the certificate is damaged");
    X509_check_purpose(cert, -1, 0);
    return true;
}

static const char *describe_unrelated(const char *label)
{
    static const char *const labels[][2] = {
        {"PGP ", "OpenPGP data"},         {"SSH", "an SSH key"},
        {"PARAMETERS", "key parameters"}, {"REQUEST", "a certificate request"},
        {"CRL", "a revocation list"},     {"PUBLIC KEY", "a bare public key"},
    };

    for (size_t i = 0; label && i < G_N_ELEMENTS(labels); i++)
        if (strstr(label, labels[i][0]))
            return labels[i][1];
    return NULL;
}

static void move_all(GPtrArray *to, GPtrArray *from)
{
    size_t count;
    g_autofree void **objects = g_ptr_array_steal(from, &count);

    for (size_t i = 0; i < count; i++)
        g_ptr_array_add(to, objects[i]);
}

static void move_bundle(PkiBundle *to, PkiBundle *from)
{
    move_all(to->certs, from->certs);
    move_all(to->keys, from->keys);
}

static bool read_with_password(Reader *reader, const PkiBlock *block, GError **error)
{
    if (block->dek_info)
        return pki_key_encoding_unlock(block->der, block->dek_info, reader->password, reader->bundle->keys,
                                       error);
    return read_objects(reader, block, error);
}

static bool try_passwords(Reader *reader, const PkiBlock *block, GError **error)
{
    for (unsigned i = 0;; i++) {
        g_auto(PkiBundle) found = pki_bundle_new();
        g_autoptr(GError) cause = NULL;
        Reader attempt = {&found, .password = reader->passwords->pdata[i], .instead = reader->instead};

        if (read_with_password(&attempt, block, &cause)) {
            move_bundle(reader->bundle, &found);
            reader->instead = attempt.instead;
            return true;
        }
        if (!error_is(cause, ERROR_NO_KEY) || i + 1 == reader->passwords->len)
            return fail_with(error, &cause);
    }
}

static bool read_block(Reader *reader, const PkiBlock *block, GError **error)
{
    const char *unrelated = describe_unrelated(block->label);

    if (unrelated) {
        reader->instead = unrelated;
        return true;
    }
    if (!pki_block_check(block, error))
        return false;
    if (pki_jks_recognise(block->der))
        return pki_jks_read(block->der, reader->passwords, reader->bundle, error);
    if (g_strcmp0(block->label, "TRUSTED CERTIFICATE") == 0)
        return read_trusted(reader, block->der, error);
    return try_passwords(reader, block, error);
}

bool pki_bundle_is_named_like_key_file(const char *path)
{
    static const char *const suffixes[] = {".pem", ".crt", ".cer", ".cert", ".der", ".key",
                                           ".p8",  ".pk8", ".p12", ".pfx",  ".p7b", ".p7c",
                                           ".jks", ".sm2", ".p8e", ".epk8", NULL};
    const char *dot = strrchr(path, '.');
    g_autofree char *suffix = g_ascii_strdown(dot ? dot : "", -1);

    return g_strv_contains(suffixes, suffix);
}

static bool read_file(Reader *reader, const char *path, bool *unrelated, GError **error)
{
    const PkiBundle *bundle = reader->bundle;
    g_autoptr(GPtrArray) blocks = pki_pem_read(path, error);

    if (!blocks)
        return false;
    for (unsigned i = 0; i < blocks->len; i++)
        if (!read_block(reader, blocks->pdata[i], error))
            return false;
    if (bundle->certs->len + bundle->keys->len > 0)
        return true;
    *unrelated = reader->instead || !pki_bundle_is_named_like_key_file(path);
    if (reader->instead)
        return fail(error, ERROR_MALFORMED, "holds %s, not a certificate or private key", reader->instead);
    return fail(error, ERROR_MALFORMED, "holds no certificate or private key in PEM, DER or base64");
}

/* Editors add spaces to a password file, and echo in Windows's cmd also keeps the quotes. We cannot remove
 * them, because a password may contain them. The hint is added for every wrong password, so that it reveals
 * nothing about the password. */
static void add_password_hint(const char *password, GError *error)
{
    if (!password || !error || !error_is(error, ERROR_NO_KEY))
        return;
    g_autofree char *message = error->message;
    error->message =
        g_strconcat(message, "; spaces and quotes in a password file are part of the password", NULL);
}

static void wipe_text(void *text)
{
    secret_wipe(text, text ? strlen(text) : 0);
    g_free(text);
}

static GPtrArray *split_passwords(const char *lines)
{
    GPtrArray *passwords = g_ptr_array_new_with_free_func(wipe_text);

    do {
        const char *end = lines ? strchr(lines, '\n') : NULL;

        g_ptr_array_add(passwords, end ? g_strndup(lines, end - lines) : g_strdup(lines));
        lines = end ? end + 1 : NULL;
    } while (lines);
    return passwords;
}

bool pki_bundle_try(PkiBundle *bundle, const char *path, const char *passwords, bool *unrelated,
                    GError **error)
{
    g_auto(PkiBundle) found = pki_bundle_new();
    g_autoptr(GPtrArray) each = split_passwords(passwords);
    Reader reader = {&found, each};
    g_auto(Budget) budget;

    budget_open(&budget, budget_limits(), 0);
    *unrelated = false;
    bool read = budget_final_result(read_file(&reader, path, unrelated, error), error);

    if (read) {
        move_bundle(bundle, &found);
    } else {
        g_prefix_error(error, "%s: ", path);
        add_password_hint(passwords, error ? *error : NULL);
    }
    ERR_clear_error();
    return read;
}

bool pki_bundle_read(PkiBundle *bundle, const char *path, const char *passwords, GError **error)
{
    bool unrelated;

    return pki_bundle_try(bundle, path, passwords, &unrelated, error);
}
