#include "pki/ldap/entry.h"

#include "pki/keyfile/password.h"
#include "pki/keyfile/pkcs7.h"

/* RFC 4523 2.1 requires ;binary, but Active Directory and servers that follow RFC 2798 2.8 also have these
 * attributes without it. */
const char *const pki_directory_cert_attributes[] = {
    "userCertificate;binary", "userCertificate", "userSMIMECertificate;binary", "userSMIMECertificate", NULL};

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
static bool read_value(GBytes *value, GPtrArray *certs)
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

static bool read_entry(LDAP *ldap, LDAPMessage *entry, GPtrArray *found)
{
    BerElement *cursor = NULL;
    struct berval name, *values = NULL;
    int status = pki_ldap.get_dn_ber(ldap, entry, &cursor, &name);

    while (status == LDAP_SUCCESS
           && (status = pki_ldap.get_attribute_ber(ldap, entry, cursor, &name, &values)) == LDAP_SUCCESS
           && name.bv_val) {
        for (const struct berval *value = values; value && value->bv_val; value++)
            g_ptr_array_add(found, g_bytes_new(value->bv_val, value->bv_len));
        g_clear_pointer(&values, pki_ldap.ber_memfree);
    }
    pki_ldap.ber_free(cursor, 0);
    return status == LDAP_SUCCESS;
}

bool pki_directory_read_values(LDAP *ldap, LDAPMessage *answer, GPtrArray *values)
{
    bool intact = true;

    for (LDAPMessage *entry = pki_ldap.first_entry(ldap, answer); entry;
         entry = pki_ldap.next_entry(ldap, entry))
        intact = read_entry(ldap, entry, values) && intact;
    return intact;
}

GPtrArray *pki_directory_read_entries(LDAP *ldap, LDAPMessage *answer, GError **error)
{
    g_autoptr(GPtrArray) values = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    g_autoptr(GPtrArray) certs = pki_certs_new();
    bool intact = pki_directory_read_values(ldap, answer, values);

    for (unsigned i = 0; i < values->len; i++)
        intact = read_value(values->pdata[i], certs) && intact;
    if (!intact && certs->len == 0)
        return fail_null(error, ERROR_MALFORMED, "the certificate in the entry is damaged");
    return g_steal_pointer(&certs);
}
