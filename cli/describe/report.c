#include "cli/describe/report.h"

#include "base/json.h"
#include "base/openssl.h"
#include "base/text.h"

#include <inttypes.h>
#include <stdio.h>

typedef enum {
    OBJECT,
    LIST,
    OID, /* an object that is one line of text */
    TEXT,
    NUMBER,
} Kind;

struct CliReport {
    Kind kind;
    const char *key, *item;
    char *value;
    GPtrArray *children;
};

static CliReport *add(CliReport *parent, Kind kind, const char *key, char *value)
{
    CliReport *node = g_new(CliReport, 1);

    *node =
        (CliReport){kind, key, NULL, value, g_ptr_array_new_with_free_func((GDestroyNotify)cli_report_free)};
    if (parent)
        g_ptr_array_add(parent->children, node);
    return node;
}

CliReport *cli_report_new(void)
{
    return add(NULL, OBJECT, NULL, NULL);
}

void cli_report_free(CliReport *report)
{
    g_ptr_array_unref(report->children);
    g_free(report->value);
    g_free(report);
}

CliReport *cli_report_object(CliReport *parent, const char *key)
{
    return add(parent, OBJECT, key, NULL);
}

CliReport *cli_report_list(CliReport *parent, const char *key, const char *item)
{
    CliReport *list = add(parent, LIST, key, NULL);

    list->item = item;
    return list;
}

void cli_report_take(CliReport *parent, const char *key, char *text)
{
    add(parent, TEXT, key, text);
}

void cli_report_text(CliReport *parent, const char *key, const char *text)
{
    add(parent, TEXT, key, g_strdup(text));
}

void cli_report_number(CliReport *parent, const char *key, uint64_t number)
{
    add(parent, NUMBER, key, g_strdup_printf("%" PRIu64, number));
}

void cli_report_time(CliReport *parent, const char *key, int64_t time)
{
    g_autoptr(GDateTime) date =
        time > INT64_MIN && time < INT64_MAX ? g_date_time_new_from_unix_utc(time) : NULL;

    add(parent, TEXT, key, date ? g_date_time_format_iso8601(date) : NULL);
}

void cli_report_oid(CliReport *parent, const char *key, const char *name, const char *oid)
{
    int nid = name ? NID_undef : OBJ_txt2nid(oid);

    ERR_clear_error();
    if (nid != NID_undef)
        name = OBJ_nid2ln(nid);

    CliReport *node = add(parent, OID, key, name ? g_strdup_printf("%s (%s)", name, oid) : g_strdup(oid));
    cli_report_text(node, "name", name);
    cli_report_text(node, "oid", oid);
}

static void print_text(const CliReport *object, int indent);

static void print_line(const char *key, const char *value, int indent)
{
    g_autofree char *words = g_strdelimit(g_strdup(key), "_", ' ');
    g_autofree char *printable = text_printable(value);

    printf("%*s%s:%s%s\n", indent, "", words, *value ? " " : "", printable);
}

static void print_text_list(const CliReport *list, int indent)
{
    g_autoptr(GString) line = g_string_new(NULL);

    for (unsigned i = 0; i < list->children->len; i++) {
        const CliReport *child = list->children->pdata[i];

        if (child->kind == OBJECT) {
            printf("%*s%s %u\n", indent, "", list->item, i + 1);
            print_text(child, indent + 2);
        } else if (child->kind == OID) {
            print_line(list->item, child->value, indent);
        } else {
            g_string_append_printf(line, "%s%s", line->len ? ", " : "", child->value);
        }
    }
    if (line->len > 0)
        print_line(list->key, line->str, indent);
}

static void print_text(const CliReport *object, int indent)
{
    for (unsigned i = 0; i < object->children->len; i++) {
        const CliReport *child = object->children->pdata[i];

        if (child->kind == LIST) {
            print_text_list(child, indent);
        } else if (child->kind == OBJECT) {
            print_line(child->key, "", indent);
            print_text(child, indent + 2);
        } else if (child->value) {
            print_line(child->key, child->value, indent);
        }
    }
}

void cli_report_print_text(const CliReport *report)
{
    print_text(report, 0);
}

static void print_json(const CliReport *node, int indent)
{
    if (node->kind == TEXT) {
        g_autoptr(GString) json = g_string_new(NULL);

        json_append_string(json, node->value);
        fputs(json->str, stdout);
        return;
    }
    if (node->kind == NUMBER) {
        fputs(node->value, stdout);
        return;
    }
    putchar(node->kind == LIST ? '[' : '{');
    for (unsigned i = 0; i < node->children->len; i++) {
        const CliReport *child = node->children->pdata[i];

        printf("%s\n%*s", i > 0 ? "," : "", indent + 2, "");
        if (node->kind != LIST)
            printf("\"%s\": ", child->key);
        print_json(child, indent + 2);
    }
    if (node->children->len > 0)
        printf("\n%*s", indent, "");
    putchar(node->kind == LIST ? ']' : '}');
}

void cli_report_print_json(const CliReport *report)
{
    print_json(report, 0);
    putchar('\n');
}
