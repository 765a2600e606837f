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
    /* postconf -P takes no blanks, so such a value gets a name of its own in main.cf. */
    if (service && strpbrk(value, " \t")) {
        g_autofree char *own = g_strdup_printf("sealgate_%s_%s", service->name, name);

        g_strcanon(own, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS, '_');
        postfix_fix(audit, NULL, own, value);
        value = postfix_text("$%s", own);
    }
    postfix_fix_command(audit, postfix_command(audit, service, name, value));
    postfix_set(audit->settings, service, name, value);
}

void postfix_offer(PostfixAudit *audit, PostfixService *service, const char *name, const char *value)
{
    if (audit->is_running)
        postfix_fix(audit, service, name, value);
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
    bool is_public = g_str_equal(type, "inet") || g_str_equal(command, "cleanup");
    const char *line = postfix_text("%s %s %s - %s - %s %s", name, type, is_public ? "n" : "-",
                                    chroot ? "y" : "n", limit, command);
    PostfixService *service = postfix_add(audit->settings, line);

    postfix_fix_command(audit, postconf(audit, "-M", postfix_text("%s/%s=%s", name, type, line)));
    service->is_new = true;
    return service;
}

void postfix_fix_remove(PostfixAudit *audit, const PostfixService *service)
{
    postfix_fix_command(audit, postconf(audit, "-MX", postfix_text("%s/%s", service->name, service->type)));
}
