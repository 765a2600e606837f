/* The least that a milter which rewrites mail can cost its MTA: it asks for nothing but the body, and hands
 * that back. Its argument is the socket. */
#include <glib.h>
#include <libmilter/mfapi.h>
#include <stdio.h>

static sfsistat on_negotiate(G_GNUC_UNUSED SMFICTX *context, G_GNUC_UNUSED unsigned long actions,
                             unsigned long steps, G_GNUC_UNUSED unsigned long offer2,
                             G_GNUC_UNUSED unsigned long offer3, unsigned long *our_actions,
                             unsigned long *our_steps, unsigned long *ours2, unsigned long *ours3)
{
    *our_actions = SMFIF_CHGBODY;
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

static sfsistat on_end(SMFICTX *context)
{
    GByteArray *body = smfi_getpriv(context);
    int status = body ? smfi_replacebody(context, body->data, (int)body->len) : MI_FAILURE;

    drop_body(context);
    return status == MI_SUCCESS ? SMFIS_CONTINUE : SMFIS_TEMPFAIL;
}

int main(int argc, char **argv)
{
    const struct smfiDesc description = {
        .xxfi_name = (char *)"baseline",
        .xxfi_version = SMFI_VERSION,
        .xxfi_flags = SMFIF_CHGBODY,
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
