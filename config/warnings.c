/* Warnings about settings that are valid, but are probably mistakes. */
#include "base/address.h"
#include "base/text.h"
#include "config/config.h"

#include <string.h>

G_GNUC_PRINTF(4, 5)
static void warn_about_rule(GStrvBuilder *out, const Config *config, const ConfigRule *rule,
                            const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *what = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *line =
        g_strdup_printf("%s:%u: [rule %s] %s", config->path, rule->section.line, rule->section.name, what);
    g_strv_builder_add(out, line);
}

/* Whether one of the `wide` patterns matches everything that `narrow` matches. To find out, it matches
 * `narrow` as if it were plain text. That proves it, except when a ? in `wide` matches a * in `narrow`. */
static bool covers(char *const *wide, const char *narrow)
{
    for (; *wide; wide++) {
        if (text_matches(*wide, narrow) && !(strchr(*wide, '?') && strchr(narrow, '*')))
            return true;
    }
    return false;
}

/* An absent list matches anything. */
static bool covers_all(char *const *wide, char *const *narrow)
{
    if (!wide || !narrow)
        return !wide || covers(wide, "*");
    for (; *narrow; narrow++) {
        if (!covers(wide, *narrow))
            return false;
    }
    return true;
}

/* Finds only the simple case, in which a pattern of `other` covers a pattern of `one`. Patterns such as a*@x
 * and *b@x overlap too, but that need not be a mistake. */
static bool overlaps(char *const *one, char *const *other)
{
    for (char *const *pattern = one; one && other && *pattern; pattern++) {
        if (covers(other, *pattern))
            return true;
    }
    return !one || !other;
}

/* Whether an earlier rule lets some mail avoid the encryption that `rule` requires for its recipients. An
 * earlier rule for certain recipients is a deliberate exception. One for certain senders or subjects and all
 * recipients is usually a mistake. */
static bool may_bypass_encryption(const ConfigRule *earlier, const ConfigRule *rule)
{
    return rule->to && rule->encrypt == CONFIG_REQUIRED && earlier->encrypt != CONFIG_REQUIRED
        && covers_all(earlier->to, NULL) && overlaps(earlier->from, rule->from)
        && overlaps(earlier->subject, rule->subject);
}

static void check_order(GStrvBuilder *out, const Config *config, unsigned index)
{
    const ConfigRule *rule = config->rules->pdata[index];

    for (unsigned i = 0; i < index; i++) {
        const ConfigRule *earlier = config->rules->pdata[i];

        if (!covers_all(earlier->from, rule->from) || !covers_all(earlier->subject, rule->subject)) {
            if (may_bypass_encryption(earlier, rule))
                warn_about_rule(out, config, rule,
                                "requires encryption, but the weaker [rule %s] on line %u comes first and "
                                "takes some of its mail; move this rule up, or give that rule a \"to\"",
                                earlier->section.name, earlier->section.line);
            continue;
        }
        if (covers_all(earlier->to, rule->to)) {
            warn_about_rule(out, config, rule,
                            "can never match, as [rule %s] on line %u takes all its mail; %s",
                            earlier->section.name, earlier->section.line,
                            rule->to || rule->from || rule->subject ? "move it up" : "keep one of the two");
            return;
        }
        for (char **to = rule->to; to && *to && earlier->encrypt < rule->encrypt; to++) {
            if (covers(earlier->to, *to))
                warn_about_rule(out, config, rule,
                                "can never match \"%s\", as the weaker [rule %s] on line %u comes first", *to,
                                earlier->section.name, earlier->section.line);
        }
    }
}

/* An editor that saves in a legacy code page writes ? for each letter that the code page does not have. The
 * pattern stays valid, because ? is a wildcard. */
static void check_lost_letters(GStrvBuilder *out, const Config *config, const ConfigRule *rule,
                               char **patterns)
{
    for (; patterns && *patterns; patterns++) {
        if (strstr(*patterns, "????"))
            warn_about_rule(out, config, rule,
                            "has the pattern \"%s\"; if its letters were lost when the file was saved, type "
                            "them again and save the file as UTF-8",
                            *patterns);
    }
}

static void check_keys(GStrvBuilder *out, const Config *config, const ConfigRule *rule)
{
    if (rule->ciphers && rule->encrypt == CONFIG_NO)
        warn_about_rule(out, config, rule, "names a cipher, but does not encrypt; add \"encrypt\"");
    if (rule->profiles && rule->encrypt == CONFIG_NO && rule->sign == CONFIG_NO)
        warn_about_rule(out, config, rule,
                        "names a profile, but neither signs nor encrypts; add \"sign\" or \"encrypt\"");
    if (rule->format == CONFIG_FORMAT_OPAQUE && rule->sign == CONFIG_NO)
        warn_about_rule(out, config, rule, "names a format, but does not sign; add \"sign\"");
    if (rule->cades && rule->sign == CONFIG_NO)
        warn_about_rule(out, config, rule, "names a CAdES level, but does not sign; add \"sign\"");
    for (char **subject = rule->subject; subject && *subject; subject++) {
        if (!address_is_glob(*subject))
            warn_about_rule(out, config, rule,
                            "matches \"%s\" only as the whole subject; \"*%s*\" finds it anywhere", *subject,
                            *subject);
    }
}

static void warn_about_gateway(GStrvBuilder *out, const Config *config, const char *what)
{
    g_autofree char *line = g_strdup_printf("%s:%u: [gateway] %s", config->path, config->line, what);

    g_strv_builder_add(out, line);
}

GStrv config_warnings(const Config *config)
{
    g_autoptr(GStrvBuilder) out = g_strv_builder_new();
    const ConfigRule *needs_reinject = NULL;

    if (config->mode == CONFIG_OBSERVE)
        warn_about_gateway(out, config,
                           "has mode = observe: NO MAIL IS PROTECTED, changed or refused, and the log only "
                           "shows what would happen; set mode = enforce to apply the policy");
    for (unsigned i = 0; i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];

        check_order(out, config, i);
        check_keys(out, config, rule);
        check_lost_letters(out, config, rule, rule->to);
        check_lost_letters(out, config, rule, rule->from);
        check_lost_letters(out, config, rule, rule->subject);
        if (!needs_reinject && (rule->encrypt != CONFIG_NO || (rule->sign != CONFIG_NO && rule->to)))
            needs_reinject = rule;
    }
    if (needs_reinject && !config->reinject.host)
        warn_about_rule(out, config, needs_reinject,
                        "may need different copies of a message for different recipients; such mail is "
                        "deferred until [gateway] has \"reinject\"");
    return g_strv_builder_end(out);
}
