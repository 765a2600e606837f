/* The least that a milter which rewrites mail can cost its MTA: it asks for nothing but the body, and hands
 * that back. At the gate it also sets the route, because mail cannot leave without one. Its argument is the
 * socket. */
#include <glib.h>
#include <libmilter/mfapi.h>
#include <stdio.h>

#define ACTIONS (SMFIF_CHGBODY | SMFIF_ADDHDRS | SMFIF_CHGHDRS)

static sfsistat on_negotiate(G_GNUC_UNUSED SMFICTX *context, G_GNUC_UNUSED unsigned long actions,
                             unsigned long steps, G_GNUC_UNUSED unsigned long offer2,
                             G_GNUC_UNUSED unsigned long offer3, unsigned long *our_actions,
                             unsigned long *our_steps, unsigned long *ours2, unsigned long *ours3)
{
    *our_actions = ACTIONS;
    *our_steps = steps
        & (SMFIP_NOCONNECT | SMFIP_NOHELO | SMFIP_NOMAIL | SMFIP_NORCPT | SMFIP_NODATA | SMFIP_NOUNKNOWN
           | SMFIP_NOHDRS | SMFIP_NOEOH | SMFIP_NR_BODY);
    *ours2 = *ours3 = 0;
    return steps & SMFIP_NR_BODY ? SMFIS_CONTINUE : SMFIS_REJECT;
}

static sfsistat on_body(SMFICTX *context, unsigned char *data, size_t size)
{
    GByteArray *body = smfi_getpriv(context);

    smfi_setpriv(context, g_byte_array_append(body ? body : g_byte_array_new(), data, size));
    return SMFIS_NOREPLY;
}

static sfsistat drop_body(SMFICTX *context)
{
    g_autoptr(GByteArray) body = smfi_getpriv(context);

    smfi_setpriv(context, NULL);
    return SMFIS_CONTINUE;
}

/* Postfix sends the macros even of the steps that a milter leaves out. All recipients have the last one's
 * route. */
static int set_route(SMFICTX *context)
{
    static char field[] = "X-Sealgate-Route";

    if (g_strcmp0(smfi_getsymval(context, (char *)"{daemon_name}"), "GATE") != 0)
        return MI_SUCCESS;

    g_autofree char *route = g_strjoin(":", smfi_getsymval(context, (char *)"{rcpt_mailer}"),
                                       smfi_getsymval(context, (char *)"{rcpt_host}"), NULL);
    return smfi_insheader(context, 0, field, route) == MI_SUCCESS ? smfi_chgheader(context, field, 1, NULL)
                                                                  : MI_FAILURE;
}

static sfsistat on_end(SMFICTX *context)
{
    GByteArray *body = smfi_getpriv(context);
    int status = body && set_route(context) == MI_SUCCESS
        ? smfi_replacebody(context, body->data, (int)body->len)
        : MI_FAILURE;

    drop_body(context);
    return status == MI_SUCCESS ? SMFIS_CONTINUE : SMFIS_TEMPFAIL;
}

int main(int argc, char **argv)
{
    const struct smfiDesc description = {
        .xxfi_name = (char *)"baseline",
        .xxfi_version = SMFI_VERSION,
        .xxfi_flags = ACTIONS,
        .xxfi_negotiate = on_negotiate,
        .xxfi_body = on_body,
        .xxfi_eom = on_end,
        .xxfi_abort = drop_body,
        .xxfi_close = drop_body,
    };

    if (argc != 2 || smfi_register(description) != MI_SUCCESS || smfi_setconn(argv[1]) != MI_SUCCESS
        || smfi_setbacklog(SOMAXCONN) != MI_SUCCESS || smfi_opensocket(true) != MI_SUCCESS) {
        fputs("cannot listen; usage: baseline unix:PATH\n", stderr);
        return 2;
    }
    return smfi_main() != MI_SUCCESS;
}
