#include "cli/describe/next_steps.h"

#include "base/text.h"
#include "cli/describe/findings.h"

#include <string.h>

#define LINE(...) cli_print_line(stdout, __VA_ARGS__)

enum {
    SENDMAIL_LOCAL_PORT = 10025
};

static void print_postfix(const Config *config, PostfixSettings *postfix, const char *option)
{
    g_autoptr(GPtrArray) commands = g_ptr_array_new();
    g_autoptr(GPtrArray) unsettled = postfix_set_up(postfix, config, commands);
    const char *folder = postfix->folder ? postfix_quote(postfix->folder) : NULL;

    puts("\n2. Prepare Postfix. Your other milters and options stay, and pasting twice does no harm:\n");
    cli_print_lines(stdout, commands);
    puts("\n3. Start sealgate, let Postfix use it, and check the whole:\n");
    LINE(*option ? "sealgate milter%s &" : "systemctl start sealgate%s", option);
    LINE("postfix%s%s reload", folder ? " -c " : "", folder ? folder : "");
    LINE("sealgate check%s --postfix%s%s", option, folder ? "-config " : "", folder ? folder : "");
    fflush(stdout);
    for (unsigned i = 0; i < unsettled->len; i++)
        cli_print_finding(unsettled->pdata[i]);
}

static void print_listener(const char *name, const ConfigEndpoint *endpoint)
{
    LINE("DAEMON_OPTIONS(`Name=%s, %sAddr=%s, Port=%u')", name,
         strchr(endpoint->host, ':') ? "Family=inet6, " : "", endpoint->host, endpoint->port);
}

static void print_sendmail(const Config *config, const char *option)
{
    unsigned local = SENDMAIL_LOCAL_PORT;

    while (local == config->reinject.port || local == config->reinject_inbound.port)
        local--;
    puts("\n2. In sendmail.mc, put these after your confPRIVACY_FLAGS and before any MAILER. They replace "
         "your\n"
         "   DAEMON_OPTIONS: carry over your Family= and Addr=, and name your other filters in "
         "InputMailFilters=.\n");
    LINE("MAIL_FILTER(`sealgate', `S=%s, F=T, T=S:60s;R:60s;E:10m')", config->socket);
    LINE("FEATURE(`no_default_msa')");
    LINE("DAEMON_OPTIONS(`Name=MTA, Port=25, InputMailFilters=sealgate')");
    LINE("DAEMON_OPTIONS(`Name=ORIGINATING, Port=587, M=Ea, InputMailFilters=sealgate')");
    LINE("DAEMON_OPTIONS(`Name=ORIGINATING, Addr=127.0.0.1, Port=%u, InputMailFilters=sealgate')", local);
    print_listener("REINJECT", &config->reinject);
    print_listener("REINJECT-INBOUND", &config->reinject_inbound);
    LINE("define(`confMILTER_LOG_LEVEL', `8')");
    LINE("define(`confMAX_MIME_HEADER_LENGTH', `0/0')");
    LINE("define(`confPRIVACY_FLAGS', defn(`confPRIVACY_FLAGS')`,nobodyreturn')");
    puts("\n   In submit.mc, put these in place of its FEATURE(`msp'):\n");
    LINE("define(`confMAX_MIME_HEADER_LENGTH', `0/0')");
    LINE("define(`RELAY_MAILER_ARGS', `TCP $h %u')", local);
    LINE("FEATURE(`msp', `[127.0.0.1]')");
    LINE("define(`confPRIVACY_FLAGS', `goaway,noetrn,restrictqrun,nobodyreturn')");
    puts("\n3. Start sealgate, and let Sendmail use it:\n");
    LINE(*option ? "sealgate milter%s &" : "systemctl start sealgate%s", option);
    LINE("make -C /etc/mail");
    LINE("systemctl restart sendmail");
}

void cli_init_print_steps(const Config *config, PostfixSettings *postfix)
{
    g_autofree char *path = g_canonicalize_filename(config->path, NULL), *shown = text_printable(path);
    const char *option =
        g_str_equal(path, SEALGATE_POLICY) ? "" : postfix_text(" -c %s", postfix_quote(path));

    printf("Wrote %s.\n\n", shown);
    puts("1. Add your users' keys and certificates, and the root CAs that you trust. Mail from an address\n"
         "   without a key leaves unsigned. \"sealgate cert --help\" tells how to make a request or a trial "
         "key.\n");
    LINE("sealgate cert import%s --cert CERTIFICATE KEY", option);
    LINE("sealgate cert import%s --key-password-file PASSWORD-FILE KEY.p12", option);
    LINE("sealgate cert import%s --trust ROOT", option);
    LINE("sealgate check%s", option);
    if (postfix)
        print_postfix(config, postfix, option);
    else
        print_sendmail(config, option);
}
