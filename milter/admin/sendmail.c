#include "milter/admin/sendmail.h"

#include <string.h>

#define ADD_LINE(lines, ...) g_ptr_array_add(lines, g_strdup_printf(__VA_ARGS__))

enum {
    USUAL_LOCAL_PORT = 10025
};

/* The port to which sendmail(1) submits local mail. */
static unsigned local_port(const Config *config)
{
    unsigned port = USUAL_LOCAL_PORT;

    while (port == config->reinject.port || port == config->reinject_inbound.port)
        port--;
    return port;
}

static void add_listener(GPtrArray *lines, const char *name, const ConfigEndpoint *endpoint)
{
    ADD_LINE(lines, "DAEMON_OPTIONS(`Name=%s, %sAddr=%s, Port=%u')", name,
             strchr(endpoint->host, ':') ? "Family=inet6, " : "", endpoint->host, endpoint->port);
}

GPtrArray *admin_sendmail_mc(const Config *config)
{
    GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);

    ADD_LINE(lines, "MAIL_FILTER(`sealgate', `S=%s, F=T, T=S:60s;R:60s;E:10m')", config->socket);
    ADD_LINE(lines, "FEATURE(`no_default_msa')");
    ADD_LINE(lines, "DAEMON_OPTIONS(`Name=MTA, Port=25, InputMailFilters=sealgate')");
    ADD_LINE(lines, "DAEMON_OPTIONS(`Name=ORIGINATING, Port=587, M=Ea, InputMailFilters=sealgate')");
    ADD_LINE(lines, "DAEMON_OPTIONS(`Name=ORIGINATING, Addr=127.0.0.1, Port=%u, InputMailFilters=sealgate')",
             local_port(config));
    add_listener(lines, "REINJECT", &config->reinject);
    add_listener(lines, "REINJECT-INBOUND", &config->reinject_inbound);
    ADD_LINE(lines, "define(`confMILTER_LOG_LEVEL', `8')");
    ADD_LINE(lines, "define(`confMAX_MIME_HEADER_LENGTH', `0/0')");
    ADD_LINE(lines, "define(`confPRIVACY_FLAGS', defn(`confPRIVACY_FLAGS')`,nobodyreturn')");
    return lines;
}

GPtrArray *admin_submit_mc(const Config *config)
{
    GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);

    ADD_LINE(lines, "define(`confMAX_MIME_HEADER_LENGTH', `0/0')");
    ADD_LINE(lines, "define(`RELAY_MAILER_ARGS', `TCP $h %u')", local_port(config));
    ADD_LINE(lines, "FEATURE(`msp', `[127.0.0.1]')");
    ADD_LINE(lines, "define(`confPRIVACY_FLAGS', `goaway,noetrn,restrictqrun,nobodyreturn')");
    return lines;
}
