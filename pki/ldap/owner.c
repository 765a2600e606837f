#include "pki/ldap/owner.h"

#include "base/address.h"
#include "base/text.h"

#include <string.h>

enum {
    VALUE_MAX = 512 /* bytes; no address or class name is longer */
};

const char pki_directory_members_filter[] = "(|(member=*)(uniqueMember=*)(memberUid=*)(memberURL=*)"
                                            "(rfc822MailMember=*)(mgrpRFC822MailMember=*))";

/* NULL if the value is not text. */
static char *text_of(const PkiDirectoryValue *value)
{
    size_t size;
    const char *data = g_bytes_get_data(value->bytes, &size);

    return size > 0 && size <= VALUE_MAX && g_utf8_validate_len(data, size, NULL) ? g_strndup(data, size)
                                                                                  : NULL;
}

static bool is_of(const PkiDirectoryValue *value, const char *attribute)
{
    return g_ascii_strcasecmp(value->attribute, attribute) == 0;
}

static bool has_class(const GPtrArray *values, TextPattern *names)
{
    for (unsigned i = 0; i < values->len; i++) {
        g_autofree char *name = is_of(values->pdata[i], "objectClass") ? text_of(values->pdata[i]) : NULL;

        if (name && text_has_pattern(name, names))
            return true;
    }
    return false;
}

/* How good a claim an address has to be the entry's main address, from best to worst. */
typedef enum {
    RANK_PRIMARY, /* Exchange writes its type in capitals: SMTP: */
    RANK_MAIL,
    RANK_OTHER,
    RANK_COUNT,
} Rank;

/* The normalised address in a value. NULL if there is none, as in the types sip: and X500:. */
static char *address_of(const PkiDirectoryValue *value, Rank *rank)
{
    static TextPattern mailbox = {"^[^\\x00-\\x1f]+@[^\\x00-\\x20@]+$"};
    g_autofree char *text = is_of(value, "objectClass") ? NULL : text_of(value);
    bool has_type = is_of(value, "proxyAddresses");

    if (!text || (has_type && g_ascii_strncasecmp(text, "smtp:", strlen("smtp:")) != 0))
        return NULL;
    if (has_type)
        *rank = g_str_has_prefix(text, "SMTP:") ? RANK_PRIMARY : RANK_OTHER;
    else
        *rank = is_of(value, "mail") ? RANK_MAIL : RANK_OTHER;

    g_autofree char *address = address_normalize(text + (has_type ? strlen("smtp:") : 0));
    return text_has_pattern(address, &mailbox) ? g_steal_pointer(&address) : NULL;
}

static GStrv read_addresses(const GPtrArray *values, const char *asked)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();

    for (Rank wanted = 0; wanted < RANK_COUNT; wanted++) {
        for (unsigned i = 0; i < values->len; i++) {
            Rank rank = RANK_OTHER;
            g_autofree char *address = address_of(values->pdata[i], &rank);

            if (address && rank == wanted && g_hash_table_add(seen, g_strdup(address)))
                g_strv_builder_add(addresses, address);
        }
    }
    /* The server may compare more loosely than we do, and take a different mailbox for this one. */
    if (!g_hash_table_contains(seen, asked))
        return g_strdupv((char *[]){(char *)asked, NULL});
    return g_strv_builder_end(addresses);
}

void pki_directory_owner_read(const GPtrArray *values, const char *address, PkiDirectoryAnswer *answer)
{
    static TextPattern group = {"(?i)^(group(Of.*)?|(posix|mail|domino|ipaUser)Group|nisMailAlias|"
                                ".*DistributionList)$"},
                       person = {"(?i)^((organizational|inetOrg)?Person|user|contact)$"},
                       anything = {"(?i)^extensibleObject$"};

    g_strfreev(answer->addresses);
    answer->addresses = read_addresses(values, address);
    answer->is_group = has_class(values, &group);
    answer->may_be_group = !answer->is_group && (!has_class(values, &person) || has_class(values, &anything));
}
