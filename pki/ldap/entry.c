#include "pki/ldap/entry.h"

#include "pki/keyfile/password.h"
#include "pki/keyfile/pkcs7.h"
#include "pki/ldap/owner.h"

#include <string.h>

enum {
    NAME_MAX_SIZE = 64 /* bytes of an attribute's name that we keep */
};

GStrv pki_directory_wanted_attributes(char **attributes)
{
    g_autoptr(GStrvBuilder) wanted = g_strv_builder_new();

    /* RFC 4523 2.1 requires ;binary, but Active Directory and servers that follow RFC 2798 2.8 also have
     * these attributes without it. */
    g_strv_builder_add_many(wanted, "userCertificate;binary", "userCertificate",
                            "userSMIMECertificate;binary", "userSMIMECertificate", "objectClass", NULL);
    g_strv_builder_addv(wanted, (const char **)attributes);
    return g_strv_builder_end(wanted);
}

/* RFC 4515 3 allows any byte to be escaped. */
static void append_escaped(GString *filter, const char *value)
{
    for (; *value; value++)
        if (g_ascii_isalnum(*value))
            g_string_append_c(filter, *value);
        else
            g_string_append_printf(filter, "\\%02x", (uint8_t)*value);
}

char *pki_directory_filter(char **attributes, const char *address)
{
    GString *filter = g_string_new("(|");

    for (char **name = attributes; *name; name++) {
        /* Exchange puts the type before the address. The match ignores case, so it finds SMTP: too. */
        g_string_append_printf(filter, "(%s=%s", *name,
                               g_ascii_strcasecmp(*name, "proxyAddresses") == 0 ? "smtp:" : "");
        append_escaped(filter, address);
        g_string_append_c(filter, ')');
    }
    return g_string_free(g_string_append_c(filter, ')'), false);
}

/* A value of either attribute may be a certificate or a PKCS #7 message. The signature of such a message is
 * not verified, because each certificate is trusted only through its own chain. */
static bool read_certs(GBytes *value, GPtrArray *certs)
{
    AsnBytes der = asn_bytes_of(value);
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_autoptr(AsnArena) arena = asn_arena_new(PKI_CONTAINER_DEPTH);
    AsnReader in = asn_reader(der, arena);
    g_autoptr(GError) ignored = NULL;
    bool read = pki_bundle_add_cert(&bundle, der, NULL) || pki_pkcs7_read(&in, &bundle, &ignored);

    if (read)
        pki_certs_add_all(certs, bundle.certs);
    ERR_clear_error();
    return read;
}

static void value_free(void *data)
{
    PkiDirectoryValue *value = data;

    g_free(value->attribute);
    g_bytes_unref(value->bytes);
    g_free(value);
}

static PkiDirectoryValue *value_new(const struct berval *name, const struct berval *content)
{
    PkiDirectoryValue *value = g_new(PkiDirectoryValue, 1);

    *value = (PkiDirectoryValue){g_strndup(name->bv_val, MIN(name->bv_len, NAME_MAX_SIZE)),
                                 g_bytes_new(content->bv_val, content->bv_len)};
    value->attribute[strcspn(value->attribute, ";")] = '\0';
    return value;
}

/* Appends a PkiDirectoryValue for each value. */
static bool read_entry(LDAP *ldap, LDAPMessage *entry, GPtrArray *found)
{
    BerElement *cursor = NULL;
    struct berval name, *values = NULL;
    int status = pki_ldap.get_dn_ber(ldap, entry, &cursor, &name);

    while (status == LDAP_SUCCESS
           && (status = pki_ldap.get_attribute_ber(ldap, entry, cursor, &name, &values)) == LDAP_SUCCESS
           && name.bv_val) {
        for (const struct berval *value = values; value && value->bv_val; value++)
            g_ptr_array_add(found, value_new(&name, value));
        g_clear_pointer(&values, pki_ldap.ber_memfree);
    }
    pki_ldap.ber_free(cursor, 0);
    return status == LDAP_SUCCESS;
}

/* NULL if a part of the answer cannot be read. */
static GPtrArray *read_all(LDAP *ldap, LDAPMessage *answer, unsigned *entries)
{
    g_autoptr(GPtrArray) values = g_ptr_array_new_with_free_func(value_free);

    for (LDAPMessage *entry = pki_ldap.first_entry(ldap, answer); entry;
         entry = pki_ldap.next_entry(ldap, entry), ++*entries)
        if (!read_entry(ldap, entry, values))
            return NULL;
    return g_steal_pointer(&values);
}

bool pki_directory_read_values(LDAP *ldap, LDAPMessage *answer, GPtrArray *values)
{
    g_autoptr(GPtrArray) all = read_all(ldap, answer, &(unsigned){0});

    for (unsigned i = 0; all && i < all->len; i++)
        g_ptr_array_add(values, g_bytes_ref(((PkiDirectoryValue *)all->pdata[i])->bytes));
    return all != NULL;
}

static bool holds_certs(const PkiDirectoryValue *value)
{
    return g_ascii_strcasecmp(value->attribute, "userCertificate") == 0
        || g_ascii_strcasecmp(value->attribute, "userSMIMECertificate") == 0;
}

PkiDirectoryAnswer *pki_directory_read_entries(LDAP *ldap, LDAPMessage *found, const char *address,
                                               GError **error)
{
    unsigned entries = 0;
    g_autoptr(GPtrArray) values = read_all(ldap, found, &entries);

    if (!values)
        return fail_null(error, ERROR_MALFORMED, "the entry is damaged");

    PkiDirectoryAnswer *answer = pki_directory_answer_new();
    g_autoptr(GPtrArray) others = g_ptr_array_new();
    bool intact = true;

    for (unsigned i = 0; i < values->len; i++) {
        PkiDirectoryValue *value = values->pdata[i];

        if (holds_certs(value))
            intact = read_certs(value->bytes, answer->certs) && intact;
        else
            g_ptr_array_add(others, value);
    }
    if (!intact && answer->certs->len == 0)
        error_set(&answer->certs_error, ERROR_MALFORMED, "the certificate in the entry is damaged");
    answer->is_shared = entries > 1;
    if (entries == 1)
        pki_directory_owner_read(others, address, answer);
    return answer;
}
