#include "milter/mta/macros.h"

#include "base/address.h"
#include "milter/pass/route.h"

#include <string.h>

/* Postfix's milter_macro_defaults gives these the values of content_filter and milter_header_checks. */
#define FILTER_MACRO "{sealgate_filter}"
#define CHECKS_MACRO "{sealgate_checks}"

bool milter_macros_request(SMFICTX *context)
{
    static const struct {
        int stage;
        const char *names;
    } lists[] = {
        {SMFIM_CONNECT, "v {daemon_name} {daemon_port} {client_addr}"},
        {SMFIM_ENVFROM, "i {auth_authen} " FILTER_MACRO " " CHECKS_MACRO},
        {SMFIM_ENVRCPT, "{rcpt_mailer} {rcpt_host} {rcpt_addr}"},
        {SMFIM_EOM, "i"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        if (smfi_setsymlist(context, lists[i].stage, (char *)lists[i].names) != MI_SUCCESS)
            return false;
    return true;
}

const char *milter_macro(SMFICTX *context, const char *name)
{
    const char *value = smfi_getsymval(context, (char *)name);

    return value && *value ? value : NULL;
}

/* Sendmail's version macro starts with a digit. Postfix's starts with its mail_name. */
bool milter_macros_is_sendmail(SMFICTX *context)
{
    const char *version = milter_macro(context, "v");

    return version && g_ascii_isdigit(*version);
}

static bool has_daemon_name(SMFICTX *context, const char *name)
{
    const char *daemon = milter_macro(context, "{daemon_name}");

    return daemon && g_ascii_strcasecmp(daemon, name) == 0;
}

bool milter_macros_is_gate(SMFICTX *context, const Config *config)
{
    const char *port = milter_macro(context, "{daemon_port}");

    return has_daemon_name(context, "GATE")
        || (config && config->gate.host && port && g_ascii_strtoull(port, NULL, 10) == config->gate.port);
}

void milter_macros_read_sender(SMFICTX *context, MilterMessage *message)
{
    const char *login = milter_macro(context, "{auth_authen}"), *filter = milter_macro(context, FILTER_MACRO);

    message->from_mta = true;
    message->login =
        login && milter_macros_is_sendmail(context) ? address_from_xtext(login) : g_strdup(login);
    message->submitted = message->login || has_daemon_name(context, "ORIGINATING");
    /* content_filter may be a transport alone, but a FILTER action needs the colon. */
    message->content_filter = filter ? g_strconcat(filter, strchr(filter, ':') ? "" : ":", NULL) : NULL;
}

/* Sendmail has chosen the mailer by now, and nothing overrides that choice. */
void milter_macros_read_recipient(SMFICTX *context, MilterPath *recipient)
{
    const char *mailer = milter_macro(context, "{rcpt_mailer}"), *host = milter_macro(context, "{rcpt_host}");
    const char *address = milter_macro(context, "{rcpt_addr}");

    if (!milter_macros_is_sendmail(context)) {
        recipient->route = mailer ? g_strconcat(mailer, ":", host ? host : "", NULL) : NULL;
    } else if (address && g_strcmp0(mailer, "gate") == 0) {
        g_autofree char *resolved = address_normalize(address);

        recipient->reaches_gate = g_str_equal(resolved, recipient->address);
    }
}

/* The entry pass leaves readable mail to the gate only if Postfix shows that the route field works. */
void milter_macros_read_gate(SMFICTX *context, const Config *config, MilterMessage *message)
{
    const char *checks = milter_macro(context, CHECKS_MACRO);

    message->at_gate = milter_macros_is_gate(context, config);
    if (milter_macros_is_sendmail(context))
        return;
    message->takes_routes =
        message->at_gate || (config && config->gate.host && checks && strstr(checks, MILTER_ROUTE_FIELD));
    message->has_lost_routes = !message->takes_routes && smfi_getsymval(context, (char *)CHECKS_MACRO);
    for (unsigned i = 0; i < message->recipients->len; i++)
        ((MilterPath *)message->recipients->pdata[i])->reaches_gate = message->takes_routes;
}
