#include "pki/db/sql.h"

#include "pki/db/schema.h"

#include <string.h>

static PkiValue value_of(char type, va_list *arguments)
{
    if (type == 'i')
        return (PkiValue){"", .number = va_arg(*arguments, int64_t)};
    if (type == 't') {
        const char *text = va_arg(*arguments, const char *);

        return (PkiValue){text, text ? strlen(text) : 0};
    }

    GBytes *bytes = va_arg(*arguments, GBytes *);
    size_t size = bytes ? g_bytes_get_size(bytes) : 0;
    return (PkiValue){size ? g_bytes_get_data(bytes, NULL) : bytes ? "" : NULL, size};
}

bool pki_sql(PkiSession *session, PkiRows *rows, GError **error, const char *sql, const char *types, ...)
{
    PkiSql statement = {sql, types};
    va_list arguments;

    g_assert(strlen(types) <= PKI_MAX_VALUES);
    va_start(arguments, types);
    for (int i = 0; types[i]; i++)
        statement.values[i] = value_of(types[i], &arguments);
    va_end(arguments);
    return session->store->driver->execute(session, &statement, rows ? rows : &(PkiRows){0}, error);
}

bool pki_sql_with_row(PkiSession *session, GError **error, const char *sql, const char *types,
                      const PkiValue *row)
{
    PkiSql statement = {sql, types};

    g_assert(strlen(types) <= PKI_MAX_VALUES);
    memcpy(statement.values, row, strlen(types) * sizeof *row);
    return session->store->driver->execute(session, &statement, &(PkiRows){0}, error);
}

bool pki_row_number(const PkiValue *row, void *number, G_GNUC_UNUSED GError **error)
{
    *(int64_t *)number = row[0].number;
    return true;
}

GBytes *pki_value_bytes(const PkiValue *value)
{
    return value->data ? g_bytes_new(value->data, value->size) : NULL;
}

bool pki_database_fail(const PkiStore *store, const char *cause, GError **error)
{
    return fail(error, ERROR_SYSTEM, "the certificate store %s: %s", store->name, cause);
}

bool pki_database_fail_too_new(const PkiStore *store, int64_t format, GError **error)
{
    return fail(error, ERROR_SYSTEM,
                "the certificate store %s has format %" G_GINT64_FORMAT
                ", from a later sealgate; this version reads formats up to %d, so upgrade sealgate",
                store->name, format, PKI_FORMAT);
}
