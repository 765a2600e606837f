/* Parses and edits lists of milters, and finds sealgate in them. */
#include "milter/postfix/audit_private.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char *replace(const char *text, const char *pattern, const char *replacement)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_RAW, 0, NULL);
    g_autofree char *result = g_regex_replace(regex, text, -1, 0, replacement, 0, NULL);

    return text_intern(result);
}

GPtrArray *postfix_milters_parse(const char *text)
{
    text = replace(text, "\\s*(=)\\s*", "=");
    text = replace(text, "(?<=\\{)[\\s,]+|[\\s,]+(?=\\})", "");
    return postfix_split(replace(text, "[\\s,]+", ","));
}

GPtrArray *postfix_milters(const PostfixAudit *audit, const PostfixListener *listener)
{
    bool disabled = postfix_is(audit->settings, listener->caller, listener->milters, "DISABLE");

    return postfix_milters_parse(
        disabled ? "" : postfix_get(audit->settings, listener->caller, listener->milters));
}

bool postfix_skips_milters(const PostfixAudit *audit, const PostfixListener *listener)
{
    return postfix_turns_off(audit, listener, "no_milters");
}

const char *postfix_milter_socket(const char *item)
{
    item += *item == '{';
    return postfix_text("%.*s", (int)strcspn(item, ",}"), item);
}

PostfixMilterKind postfix_milter_kind(const char *item)
{
    /* By name, or by the port of the program's own example or of common guides. */
    static struct {
        TextPattern pattern;
        PostfixMilterKind kind;
    } known[] = {
        {{"(?i)dkim[^/]*(/[^/]*)?$|:(8891|8892|12301)$"}, POSTFIX_DKIM},
        {{"(?i)rspamd|:11332$"}, POSTFIX_MAY_SIGN},
        {{"(?i)dmarc|openarc|:8893$"}, POSTFIX_VERIFIER},
        {{"(?i)clam|spamass|regex|:7357$"}, POSTFIX_SCANNER},
        {{"(?i)greylist|spf|srs"}, POSTFIX_SCREEN},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(known); i++) {
        if (text_has_pattern(postfix_milter_socket(item), &known[i].pattern))
            return known[i].kind;
    }
    return POSTFIX_UNKNOWN;
}

const char *postfix_milter_option(const char *item, const char *name)
{
    g_autoptr(GPtrArray) words = postfix_split(replace(item, "[{}]", ""));
    const char *prefix = postfix_text("%s=", name);

    for (unsigned i = words->len; i-- > 1;) {
        if (g_str_has_prefix(words->pdata[i], prefix))
            return (const char *)words->pdata[i] + strlen(prefix);
    }
    return NULL;
}

const char *postfix_milter_with(const char *item, const char *name, const char *value)
{
    const char *others = replace(replace(item, "[{}]", ""), postfix_text(",%s=[^,]*", name), "");

    return postfix_text("{%s,%s=%s}", others, name, value);
}

static const char *unix_path(const char *socket)
{
    return g_str_has_prefix(socket, "unix:") || g_str_has_prefix(socket, "local:") ? strchr(socket, ':') + 1
                                                                                   : NULL;
}

/* Resolves symbolic links in the part of the path that exists. */
static const char *resolve(const char *path)
{
    g_autofree char *real = realpath(path, NULL), *folder = g_path_get_dirname(path);
    g_autofree char *name = g_path_get_basename(path);

    if (real || g_str_equal(folder, path))
        return text_intern(real ? real : path);
    g_autofree char *whole =
        g_canonicalize_filename(name, g_path_is_absolute(folder) ? resolve(folder) : NULL);
    return text_intern(whole);
}

/* The path from the queue directory on, or NULL if it lies outside. */
static const char *inside_queue(const PostfixAudit *audit, const char *path)
{
    const char *queue = postfix_text("%s/", resolve(postfix_get(audit->settings, NULL, "queue_directory")));
    const char *real = resolve(path);

    return g_str_has_prefix(real, queue) ? real + strlen(queue) : NULL;
}

/* A folder may be mounted into the chroot. */
static bool is_same_place(const char *one, const char *other)
{
    g_autofree char *one_folder = g_path_get_dirname(one), *other_folder = g_path_get_dirname(other);
    struct stat first, second;

    return g_str_equal(one, other)
        || (g_str_equal(strrchr(one, '/'), strrchr(other, '/')) && stat(one_folder, &first) == 0
            && stat(other_folder, &second) == 0 && first.st_dev == second.st_dev
            && first.st_ino == second.st_ino);
}

static bool is_our_path(const PostfixAudit *audit, bool chroot, const char *path)
{
    if (chroot || *path != '/')
        path = postfix_text("%s/%s", postfix_get(audit->settings, NULL, "queue_directory"), path);
    return (!chroot || inside_queue(audit, path))
        && is_same_place(resolve(path), resolve(unix_path(audit->socket)));
}

/* The policy has inet:PORT@HOST. */
static unsigned our_port(const PostfixAudit *audit, const char **host)
{
    *host = strchr(audit->socket, '@') + 1;
    return strtoul(strchr(audit->socket, ':') + 1, NULL, 10);
}

static bool leads_to_us(const PostfixAudit *audit, bool chroot, const char *socket, bool loosely)
{
    const char *host, *our_host;

    if (unix_path(audit->socket))
        return unix_path(socket) && is_our_path(audit, chroot && !loosely, unix_path(socket));
    if (!g_str_has_prefix(socket, "inet:")
        || postfix_split_address(socket + strlen("inet:"), &host) != our_port(audit, &our_host))
        return false;
    /* We do not look host names up, so we assume that a name matches. */
    return loosely || postfix_host_covers(our_host, host)
        || (!g_hostname_is_ip_address(host) && !postfix_is_loopback(host))
        || (!g_hostname_is_ip_address(our_host) && !postfix_is_loopback(our_host));
}

int postfix_find_us(const PostfixAudit *audit, const PostfixService *caller, const GPtrArray *milters)
{
    for (unsigned i = 0; i < milters->len; i++) {
        if (leads_to_us(audit, caller->chroot, postfix_milter_socket(milters->pdata[i]), false))
            return i;
    }
    return -1;
}

int postfix_find_misdirected(const PostfixAudit *audit, const PostfixService *caller,
                             const GPtrArray *milters)
{
    static TextPattern our_name = {"(^|[:/])sealgate(/[^/]*|\\.\\w+)?$"};

    for (unsigned i = 0; i < milters->len; i++) {
        const char *socket = postfix_milter_socket(milters->pdata[i]);

        if (!leads_to_us(audit, caller->chroot, socket, false)
            && (leads_to_us(audit, caller->chroot, socket, true) || text_has_pattern(socket, &our_name)
                || g_str_equal(socket, audit->config->socket)))
            return i;
    }
    return -1;
}

bool postfix_calls_us(const PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);

    return !postfix_skips_milters(audit, listener) && postfix_find_us(audit, listener->caller, milters) >= 0;
}

const char *postfix_our_name(const PostfixAudit *audit)
{
    const char *path = unix_path(audit->socket), *host;

    /* A relative path starts at the queue directory, with or without chroot. */
    if (path)
        return inside_queue(audit, path) ? postfix_text("unix:%s", inside_queue(audit, path)) : audit->socket;

    unsigned port = our_port(audit, &host);
    host = g_str_equal(host, "0.0.0.0") ? "127.0.0.1" : g_str_equal(host, "::") ? "::1" : host;
    return strchr(host, ':') ? postfix_text("inet:[%s]:%u", host, port)
                             : postfix_text("inet:%s:%u", host, port);
}

void postfix_fix_remove_us(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);

    for (int ours; (ours = postfix_find_us(audit, listener->caller, milters)) >= 0;)
        g_ptr_array_remove_index(milters, ours);
    postfix_fix(audit, listener->caller, listener->milters, postfix_join(milters));
}
