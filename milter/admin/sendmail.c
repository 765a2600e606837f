#include "milter/admin/sendmail.h"

#include <string.h>

#define ADD_LINE(text, format, ...) g_string_append_printf(text, format "\n", __VA_ARGS__)

#define GATE_QUEUE "/var/spool/mqueue-gate"

/* An SMTP mailer for our own daemons. It converts no 8-bit text (8), and has no limit for a line (no L=). It
 * accepts this host's own name in the greeting (k), uses no MX and no FallbackMXhost (0), and does not
 * remember that the daemon was down (W). */
#define OWN_MAILER "P=[IPC], F=mDFMuXa8k0W, E=\\r\\n, T=DNS/RFC822/SMTP"

enum {
    USUAL_LOCAL_PORT = 10025
};

/* The port to which sendmail(1) submits local mail. */
static unsigned local_port(const Config *config)
{
    unsigned port = USUAL_LOCAL_PORT;

    while (port == config->reinject.port || port == config->reinject_inbound.port
           || port == config->gate.port)
        port--;
    return port;
}

static bool is_ipv6(const ConfigEndpoint *endpoint)
{
    return strchr(endpoint->host, ':') != NULL;
}

static void add_filter(GString *text, const Config *config)
{
    ADD_LINE(text, "MAIL_FILTER(`sealgate', `S=%s, F=T, T=S:60s;R:60s;E:10m')", config->socket);
    g_string_append(text, "FEATURE(`no_default_msa')\n");
}

static void add_listener(GString *text, const char *name, const ConfigEndpoint *endpoint, const char *more)
{
    ADD_LINE(text, "DAEMON_OPTIONS(`Name=%s, %sAddr=%s, Port=%u%s')", name,
             is_ipv6(endpoint) ? "Family=inet6, " : "", endpoint->host, endpoint->port, more);
}

/* They keep content out of the log and out of bounces, and keep signatures whole. */
static void add_content_settings(GString *text)
{
    g_string_append(text,
                    "define(`confMILTER_LOG_LEVEL', `8')\n"
                    "define(`confMAX_MIME_HEADER_LENGTH', `0/0')\n"
                    "define(`confPRIVACY_FLAGS', defn(`confPRIVACY_FLAGS')`,nobodyreturn')\n");
}

static char *mailer_arguments(const ConfigEndpoint *endpoint)
{
    return g_strdup_printf("A=TCP [%s%s] %u", is_ipv6(endpoint) ? "IPv6:" : "", endpoint->host,
                           endpoint->port);
}

static char *settings(const Config *config)
{
    GString *text = g_string_new(NULL);

    add_filter(text, config);
    g_string_append(text,
                    "DAEMON_OPTIONS(`Name=MTA, Port=25, InputMailFilters=sealgate')\n"
                    "DAEMON_OPTIONS(`Name=ORIGINATING, Port=587, M=Ea, InputMailFilters=sealgate')\n");
    ADD_LINE(text, "DAEMON_OPTIONS(`Name=ORIGINATING, Addr=127.0.0.1, Port=%u, InputMailFilters=sealgate')",
             local_port(config));
    add_listener(text, "REINJECT", &config->reinject, "");
    add_listener(text, "REINJECT-INBOUND", &config->reinject_inbound, "");
    add_content_settings(text);
    return g_string_free(text, false);
}

/* A mailer replaces an earlier one of the same name. So a route that is left in the first daemon, or is added
 * there later, still leads to the gate. Only FallbackSmartHost applies to every mailer. */
static char *mailers(const Config *config)
{
    g_autofree char *arguments = mailer_arguments(&config->gate);

    return g_strdup_printf("define(`SMART_HOST', `gate:gate')\n"
                           "undefine(`confFALLBACK_SMARTHOST')\n"
                           "define(`TO_GATE', `M$1, " OWN_MAILER ", S=EnvFromSMTP/HdrFromSMTP,\n"
                           "    R=EnvToSMTP`'ifdef(`_ALL_MASQUERADE_', `/HdrFromSMTP'), %s')\n"
                           "MAILER_DEFINITIONS\n"
                           "TO_GATE(`gate')\n"
                           "TO_GATE(`smtp')\n"
                           "TO_GATE(`esmtp')\n"
                           "TO_GATE(`smtp8')\n"
                           "TO_GATE(`dsmtp')\n"
                           "TO_GATE(`relay')\n",
                           arguments);
}

static char *submit(const Config *config)
{
    return g_strdup_printf("define(`confMAX_MIME_HEADER_LENGTH', `0/0')\n"
                           "define(`RELAY_MAILER_ARGS', `TCP $h %u')\n"
                           "FEATURE(`msp', `[127.0.0.1]')\n"
                           "define(`confPRIVACY_FLAGS', `goaway,noetrn,restrictqrun,nobodyreturn')\n",
                           local_port(config));
}

/* A bounce passes no milter, and only the first daemon knows the mailboxes and aliases. So the second daemon
 * hands its bounces to the first.
 *
 * While Sendmail resolves the recipient of a new bounce, $u has a value. A queued bounce is known by its
 * empty $r, the protocol by which a message was received.
 *
 * Nobody is told that a bounce has failed ($f, the sender, is empty). Sendmail would tell the postmaster. If
 * that report failed too, the two daemons would make further reports for ever.
 *
 * A rule needs a tab, which is often lost when text is copied from a terminal. So m4 makes it. */
static void add_bounce_route(GString *text, const Config *config)
{
    g_autofree char *arguments = mailer_arguments(&config->reinject_inbound);

    g_string_append(text,
                    "dnl This daemon's bounces go back to the first daemon, and so through the gate.\n"
                    "define(`confDOUBLE_BOUNCE_ADDRESS', `')\n"
                    "define(`TAB', builtin(`format', `%c', 9))\n"
                    "MAILER_DEFINITIONS\n");
    ADD_LINE(text, "Mback, " OWN_MAILER ", S=EnvFromSMTP, R=EnvToSMTP,\n    %s", arguments);
    g_string_append(text,
                    "LOCAL_RULE_0\n"
                    "R$*                    TAB $: $&r $| $&u $| $&f $| $1\n"
                    "R$+ $| $| $* $| $*     TAB $@ $3\n"
                    "R$* $| $+ $| $| $*     TAB $#error $@ 5.4.6 $: \"554 No report about a bounce\"\n"
                    "R$* $| $* $| $* $| $*  TAB $#back $@ back $: $4\n");
}

static char *gate(const Config *config)
{
    GString *text = g_string_new("include(`/usr/share/sendmail/cf/m4/cf.m4')\n"
                                 "OSTYPE(`debian')\n"
                                 "DOMAIN(`debian-mta')\n"
                                 "FEATURE(`use_cw_file')\n"
                                 "define(`QUEUE_DIR', `" GATE_QUEUE "')\n"
                                 "define(`confPID_FILE', `/run/" ADMIN_GATE_SERVICE ".pid')\n"
                                 "define(`confPROCESS_TITLE_PREFIX', `GATE')\n"
                                 "undefine(`confCONTROL_SOCKET_NAME')\n"
                                 "undefine(`confHOST_STATUS_DIRECTORY')\n"
                                 "define(`STATUS_FILE', `')\n"
                                 "define(`ALIAS_FILE', `')\n"
                                 "define(`confFORWARD_PATH', `')\n"
                                 "define(`confTO_IDENT', `0')\n"
                                 "define(`confMAX_HEADERS_LENGTH', `65536')\n"
                                 "FEATURE(`nocanonify')\n"
                                 "FEATURE(`accept_unresolvable_domains')\n");

    add_filter(text, config);
    add_listener(text, "GATE", &config->gate, ", M=AES, InputMailFilters=sealgate");
    add_content_settings(text);
    g_string_append(text,
                    "dnl Put your routes here: SMART_HOST, mailertable, authinfo, and TLS for sending.\n"
                    "MAILER(`local')\n"
                    "MAILER(`smtp')\n");
    add_bounce_route(text, config);
    return g_string_free(text, false);
}

static const char gate_service[] = "[Unit]\n"
                                   "Description=The Sendmail daemon behind sealgate's gate\n"
                                   "After=network.target sealgate.service\n"
                                   "Before=sendmail.service\n"
                                   "[Service]\n"
                                   "ExecStartPre=install -d -m 700 " GATE_QUEUE "\n"
                                   "ExecStart=/usr/sbin/sendmail -C " ADMIN_GATE_CF " -L sm-gate -bD -q10m\n"
                                   "Restart=on-failure\n"
                                   "RestartSec=5\n"
                                   "[Install]\n"
                                   "WantedBy=multi-user.target\n";

AdminSendmail *admin_sendmail_new(const Config *config)
{
    AdminSendmail *sendmail = g_new(AdminSendmail, 1);

    *sendmail = (AdminSendmail){settings(config), mailers(config), submit(config), gate(config),
                                g_strdup(gate_service)};
    return sendmail;
}

void admin_sendmail_free(AdminSendmail *sendmail)
{
    g_free(sendmail->settings);
    g_free(sendmail->mailers);
    g_free(sendmail->submit);
    g_free(sendmail->gate);
    g_free(sendmail->gate_service);
    g_free(sendmail);
}
