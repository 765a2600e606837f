/* Records findings, and makes the commands that fix them. */
#include "milter/postfix/audit_private.h"

#include <string.h>

static Finding *last(const PostfixAudit *audit)
{
    return audit->findings->pdata[audit->findings->len - 1];
}

static bool is_known(const PostfixAudit *audit, const char *text)
{
    for (unsigned i = 0; i < audit->findings->len; i++) {
        const Finding *finding = audit->findings->pdata[i];

        if (g_str_equal(finding->problem, text))
            return true;
    }
    return false;
}

bool postfix_report(PostfixAudit *audit, FindingSeverity severity, const char *remedy, const char *format,
                    ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    if (audit->merging || is_known(audit, text))
        return false;
    finding_add(audit->findings, severity, remedy, "%s", text);
    return true;
}

const char *postfix_quote(const char *word)
{
    g_autofree char *quoted = g_shell_quote(word);
    const char *plain = G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "/.,:=_@+-";

    return g_intern_string(*word && !word[strspn(word, plain)] ? word : quoted);
}

void postfix_commands_add(GPtrArray *commands, const char *command)
{
    g_auto(GStrv) parts = g_regex_split_simple("( -[eFMP] '[^=]*=)", command, G_REGEX_RAW, 0);
    size_t size = strlen(parts[0]) + (parts[1] ? strlen(parts[1]) : 1);

    for (unsigned i = commands->len; i-- > 0;) {
        if (strncmp(commands->pdata[i], command, size) == 0)
            g_ptr_array_remove_index(commands, i);
    }
    g_ptr_array_add(commands, g_strdup(command));
}

void postfix_fix_command(PostfixAudit *audit, const char *command)
{
    postfix_commands_add(last(audit)->commands, command);
}

void postfix_fix_manually(PostfixAudit *audit, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_free(last(audit)->manual_step);
    last(audit)->manual_step = g_strdup_vprintf(format, arguments);
    va_end(arguments);
}

static const char *postconf(const PostfixAudit *audit, const char *option, const char *assignment)
{
    const char *folder = audit->settings->folder;
    g_autofree char *quoted = g_shell_quote(assignment);

    return postfix_text("postconf%s%s %s %s", folder ? " -c " : "", folder ? postfix_quote(folder) : "",
                        option, quoted);
}

const char *postfix_command(const PostfixAudit *audit, const PostfixService *service, const char *name,
                            const char *value)
{
    return service
        ? postconf(audit, "-P", postfix_text("%s/%s/%s=%s", service->name, service->type, name, value))
        : postconf(audit, "-e", postfix_text("%s=%s", name, value));
}

void postfix_fix(PostfixAudit *audit, PostfixService *service, const char *name, const char *value)
{
    postfix_fix_command(audit, postfix_command(audit, service, name, value));
    postfix_set(audit->settings, service, name, value);
}

void postfix_fix_source(PostfixAudit *audit, PostfixService *service, const char *name, const char *value)
{
    postfix_fix(audit, postfix_inherits(audit->settings, service, name) ? NULL : service, name, value);
}

void postfix_fix_field(PostfixAudit *audit, const PostfixService *service, const char *field,
                       const char *value)
{
    postfix_fix_command(
        audit,
        postconf(audit, "-F", postfix_text("%s/%s/%s=%s", service->name, service->type, field, value)));
}

PostfixService *postfix_fix_add(PostfixAudit *audit, const char *name, const char *type, bool chroot,
                                const char *limit, const char *command)
{
    const char *line = postfix_text("%s %s n - %s - %s %s", name, type, chroot ? "y" : "n", limit, command);

    postfix_fix_command(audit, postconf(audit, "-M", postfix_text("%s/%s=%s", name, type, line)));
    return postfix_add(audit->settings, line);
}
