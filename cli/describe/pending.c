#include "cli/describe/pending.h"

#include "base/text.h"
#include "cli/describe/certificates.h"
#include "cms/profile/profile.h"

enum {
    GROUP_DIGITS = 4,
    NAME_SIZE_MAX = 200,
};

/* Windows and Outlook show only this one, and call it the thumbprint. */
static char *sha1_of(X509 *cert)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;

    if (!X509_digest(cert, EVP_sha1(), digest, &size))
        g_error("out of memory");
    return text_hex(digest, size);
}

static const char *profile_of(X509 *cert)
{
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(cert, NULL));

    return profile ? profile->name : NULL;
}

static void print_digits(FILE *out, const char *label, const char *digits)
{
    fprintf(out, "    %-8s", label);
    for (const char *group = digits; *group; group += GROUP_DIGITS)
        fprintf(out, " %.*s", GROUP_DIGITS, group);
    fputc('\n', out);
}

static void print_name(FILE *out, const char *label, const X509_NAME *name)
{
    g_autofree char *text = pki_name_text(name);
    g_autofree char *shortened = text_shorten(text, NAME_SIZE_MAX);
    g_autofree char *printable = text_printable(shortened);

    fprintf(out, "    %-8s %s\n", label, printable);
}

static void print_cert(FILE *out, X509 *cert)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);
    g_autofree char *sha1 = sha1_of(cert);
    g_autofree char *from = text_date(pki_cert_not_before(cert));
    g_autofree char *until = text_date(pki_cert_not_after(cert));
    bool signs = pki_cert_check_key_use(cert, PKI_USE_SIGN, NULL);
    bool encrypts = pki_cert_check_key_use(cert, PKI_USE_ENCRYPT, NULL);

    fprintf(out, "  %.16s for %s%s%s, profile %s, valid from %s to %s\n", fingerprint, signs ? "signing" : "",
            signs && encrypts ? " and " : "", encrypts ? "encryption" : "",
            profile_of(cert) ? profile_of(cert) : "-", from, until);
    print_name(out, "subject", X509_get_subject_name(cert));
    print_name(out, "issuer", X509_get_issuer_name(cert));
    print_digits(out, "SHA-256", fingerprint);
    print_digits(out, "SHA-1", sha1);
}

void cli_print_pending(FILE *out, const PkiPending *pending)
{
    g_autofree char *address = text_printable(pending->address);
    g_autofree char *seen = text_time(pending->first_seen);

    if (pending->first_seen)
        fprintf(out, "%s (%s partner), first seen %s\n", address, pending->is_known_partner ? "known" : "new",
                seen);
    else
        fprintf(out, "%s, from the store\n", address);
    print_cert(out, pending->signer);
    if (pending->for_encryption)
        print_cert(out, pending->for_encryption);
}

static void describe_cert(CliReport *item, X509 *cert)
{
    cli_report_take(item, "fingerprint", pki_cert_fingerprint(cert));
    cli_report_take(item, "sha1_fingerprint", sha1_of(cert));
    cli_report_text(item, "profile", profile_of(cert));
    cli_describe_certificate(item, cert);
}

void cli_describe_pending(CliReport *list, const PkiPending *pending)
{
    CliReport *item = cli_report_object(list, NULL);

    cli_report_text(item, "address", pending->address);
    cli_report_text(item, "partner", pending->is_known_partner ? "known" : "new");
    cli_report_time(item, "first_seen", pending->first_seen);
    cli_report_time(item, "last_seen", pending->last_seen);
    describe_cert(item, pending->signer);
    if (pending->for_encryption)
        describe_cert(cli_report_object(item, "for_encryption"), pending->for_encryption);
    else
        cli_report_text(item, "for_encryption", NULL);
}
