#include "pki/issue/subject.h"

#include "base/address.h"
#include "pki/cert/names.h"

#include <string.h>

X509_NAME *pki_subject_name(const PkiSubject *subject, GError **error)
{
    const char *text = subject->name || !subject->addresses ? subject->name : subject->addresses[0];

    if (!text || !*text)
        return fail_null(error, ERROR_USAGE, "the subject needs a name or an address");
    if (!pki_names_is_plain_text(text, strlen(text)))
        return fail_null(error, ERROR_USAGE, "the name must be one line of UTF-8");
    if (g_utf8_strlen(text, -1) > ub_common_name)
        return fail_null(error, ERROR_USAGE,
                         "\"%s\" is too long for a name; give one of at most %d characters", text,
                         ub_common_name);
    g_autoptr(X509_NAME) name = X509_NAME_new();

    if (!name
        || !X509_NAME_add_entry_by_NID(name, NID_commonName, MBSTRING_UTF8, (const uint8_t *)text, -1, -1, 0))
        return fail_null(error, ERROR_SYSTEM, "cannot encode the name");
    return g_steal_pointer(&name);
}

/* The local part as given, and the domain in A-labels (RFC 5280 7.5). NULL if it is not a plain address. */
static char *spell_mailbox(const char *address)
{
    const char *at = strchr(address, '@');

    if (!pki_names_is_plain_text(address, strlen(address)) || !at || at == address || strchr(at + 1, '@')
        || strpbrk(address, " <>,;:\"\\()") || address_is_glob(address))
        return NULL;
    g_autofree char *domain = address_normalize_domain(at + 1);

    if (!*domain || !g_str_is_ascii(domain))
        return NULL;
    return g_strdup_printf("%.*s@%s", (int)(at - address), address, domain);
}

/* RFC 8398 3 */
static GENERAL_NAME *encode_utf8_mailbox(const char *mailbox)
{
    GENERAL_NAME *name = a2i_GENERAL_NAME(NULL, NULL, NULL, GEN_OTHERNAME, "id-on-SmtpUTF8Mailbox;UTF8:-", 0);

    /* The value is set separately, so that OpenSSL cannot read any of it as configuration syntax. */
    if (name && ASN1_STRING_set(name->d.otherName->value->value.utf8string, mailbox, -1))
        return name;
    GENERAL_NAME_free(name);
    return NULL;
}

GENERAL_NAMES *pki_subject_alt_names(const PkiSubject *subject, GError **error)
{
    g_autoptr(GENERAL_NAMES) names = GENERAL_NAMES_new();

    for (char **address = subject->addresses; address && *address; address++) {
        g_autofree char *mailbox = spell_mailbox(*address);

        if (!mailbox)
            return fail_null(error, ERROR_USAGE, "\"%s\" is not one plain address such as alice@a.example",
                             *address);
        GENERAL_NAME *name = g_str_is_ascii(mailbox)
            ? a2i_GENERAL_NAME(NULL, NULL, NULL, GEN_EMAIL, mailbox, 0)
            : encode_utf8_mailbox(mailbox);

        if (!name || sk_GENERAL_NAME_push(names, name) <= 0) {
            GENERAL_NAME_free(name);
            return fail_null(error, ERROR_SYSTEM, "cannot encode the address");
        }
    }
    return g_steal_pointer(&names);
}
