#include "cli/describe/next_steps.h"

#include "base/text.h"
#include "cli/describe/findings.h"
#include "milter/postfix/audit.h"

#define LINE(...) cli_print_line(stdout, __VA_ARGS__)

static void print_postfix(const AdminInit *init, const char *option)
{
    const char *folder = init->postfix_folder ? postfix_quote(init->postfix_folder) : NULL;

    puts("\n2. Prepare Postfix with these commands. They keep your other milters and options, and are safe "
         "to run twice:\n");
    cli_print_lines(stdout, init->postfix_commands);
    puts("\n3. Start sealgate, let Postfix use it, and check the result:\n");
    LINE(*option ? "sealgate milter%s &" : "systemctl start sealgate%s", option);
    LINE("postfix%s%s reload", folder ? " -c " : "", folder ? folder : "");
    LINE("sealgate check%s --postfix%s%s", option, folder ? "-config " : "", folder ? folder : "");
    fflush(stdout);
    cli_print_findings(init->postfix_findings);
}

/* Not indented, because Sendmail joins an indented line to the line before it. */
static void print_between_marks(const char *text)
{
    printf("\n-----\n%s-----\n", text);
}

static void print_sendmail(const AdminSendmail *sendmail, const char *option)
{
    puts("\n2. In sendmail.mc, put these lines after your confPRIVACY_FLAGS and before any MAILER. They "
         "replace your\n"
         "   DAEMON_OPTIONS lines, so copy your Family= and Addr= into them, and add your other filters to\n"
         "   InputMailFilters=. Copy only what is between the dashes, and do not indent it.");
    print_between_marks(sendmail->settings);
    puts("\n   At the end of sendmail.mc, add these lines. They send all remote mail to the gate:");
    print_between_marks(sendmail->mailers);
    puts("\n   In submit.mc, replace the FEATURE(`msp') line with these lines:");
    print_between_marks(sendmail->submit);
    puts("\n3. The gate is a second Sendmail daemon. Save these lines as " ADMIN_GATE_MC ". Then move your\n"
         "   routes from sendmail.mc into that file. Without routes, it delivers by MX records.");
    print_between_marks(sendmail->gate);
    puts("\n   Save these lines as /etc/systemd/system/" ADMIN_GATE_SERVICE ".service:");
    print_between_marks(sendmail->gate_service);
    puts("\n4. Start sealgate and the gate, and let Sendmail use them:\n");
    LINE(*option ? "sealgate milter%s &" : "systemctl start sealgate%s", option);
    LINE("m4 " ADMIN_GATE_MC " >" ADMIN_GATE_CF);
    LINE("systemctl enable --now " ADMIN_GATE_SERVICE);
    LINE("make -C /etc/mail");
    LINE("systemctl restart sendmail");
}

void cli_print_next_steps(const AdminInit *init)
{
    g_autofree char *path = g_canonicalize_filename(init->config->path, NULL), *shown = text_printable(path);
    const char *option =
        g_str_equal(path, SEALGATE_POLICY) ? "" : postfix_text(" -c %s", postfix_quote(path));

    printf("Wrote %s.\n\n", shown);
    puts("1. Add your users' keys and certificates, and the root CAs that you trust. Mail from an address\n"
         "   without a key is sent unsigned. \"sealgate cert --help\" shows how to make a request or a test "
         "key.\n");
    LINE("sealgate cert import%s --cert CERTIFICATE KEY", option);
    LINE("sealgate cert import%s --key-password-file PASSWORD-FILE KEY.p12", option);
    LINE("sealgate cert import%s --trust ROOT", option);
    LINE("sealgate check%s", option);
    if (init->postfix_commands)
        print_postfix(init, option);
    else
        print_sendmail(init->sendmail, option);
}
