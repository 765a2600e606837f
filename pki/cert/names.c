#include "pki/cert/names.h"

#include "base/address.h"
#include "base/text.h"

enum {
    LABEL_MAX = 256 /* the longest address of RFC 5321 fits */
};

bool pki_names_is_plain_text(const char *text, size_t size)
{
    if (!g_utf8_validate_len(text, size, NULL))
        return false;
    for (const char *at = text; at < text + size; at = g_utf8_next_char(at))
        if (g_unichar_iscntrl(g_utf8_get_char(at)))
            return false;
    return true;
}

static void add_address(GStrvBuilder *addresses, const ASN1_STRING *value)
{
    uint8_t *text = NULL;
    int size = ASN1_STRING_to_UTF8(&text, value);

    if (size > 0 && pki_names_is_plain_text((char *)text, size) && *address_domain((char *)text))
        g_strv_builder_add(addresses, (char *)text);
    OPENSSL_free(text);
}

static const ASN1_STRING *mailbox_of(const GENERAL_NAME *name)
{
    if (name->type == GEN_EMAIL)
        return name->d.rfc822Name;
    /* RFC 8398 3 */
    if (name->type == GEN_OTHERNAME && OBJ_obj2nid(name->d.otherName->type_id) == NID_id_on_SmtpUTF8Mailbox
        && name->d.otherName->value->type == V_ASN1_UTF8STRING)
        return name->d.otherName->value->value.utf8string;
    return NULL;
}

GStrv pki_names_addresses(const GENERAL_NAMES *alt_names, const X509_NAME *subject)
{
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();
    bool has_mailbox = false;

    for (int i = 0; i < sk_GENERAL_NAME_num(alt_names); i++) {
        const ASN1_STRING *mailbox = mailbox_of(sk_GENERAL_NAME_value(alt_names, i));

        if (mailbox) {
            has_mailbox = true;
            add_address(addresses, mailbox);
        }
    }
    for (int i = -1;
         !has_mailbox && (i = X509_NAME_get_index_by_NID(subject, NID_pkcs9_emailAddress, i)) >= 0;)
        add_address(addresses, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, i)));
    ERR_clear_error();
    return g_strv_builder_end(addresses);
}

char *pki_names_common_name(const X509_NAME *subject)
{
    const ASN1_STRING *value = NULL;
    uint8_t *text = NULL;

    for (int i = -1; (i = X509_NAME_get_index_by_NID(subject, NID_commonName, i)) >= 0;)
        value = X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, i));
    int size = value ? ASN1_STRING_to_UTF8(&text, value) : 0;
    char *name = size > 0 ? g_utf8_make_valid((char *)text, size) : NULL;

    OPENSSL_free(text);
    ERR_clear_error();
    return name;
}

GStrv pki_cert_addresses(X509 *cert)
{
    g_autoptr(GENERAL_NAMES) alt_names = X509_get_ext_d2i(cert, NID_subject_alt_name, NULL, NULL);
    g_auto(GStrv) found = pki_names_addresses(alt_names, X509_get_subject_name(cert));
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();

    for (char **address = found; *address; address++) {
        char *normal = address_normalize(*address);

        if (g_hash_table_add(seen, normal))
            g_strv_builder_add(addresses, normal);
    }
    return g_strv_builder_end(addresses);
}

char *pki_cert_label(X509 *cert)
{
    g_auto(GStrv) addresses = pki_cert_addresses(cert);
    g_autofree char *name =
        addresses[0] ? g_strdup(addresses[0]) : pki_names_common_name(X509_get_subject_name(cert));

    if (!name)
        name = pki_name_text(X509_get_subject_name(cert));
    return text_shorten(name, LABEL_MAX);
}

char *pki_name_text(const X509_NAME *name)
{
    g_autoptr(BIO) out = BIO_new(BIO_s_mem());
    char *text = NULL;

    X509_NAME_print_ex(out, name, 0, XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB);
    long size = BIO_get_mem_data(out, &text);
    ERR_clear_error();
    return size > 0 ? g_utf8_make_valid(text, size) : g_strdup("");
}
