#include "cli/describe/certificates.h"

#include "pki/cert/cert.h"
#include "pki/cert/cost_check.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_CRL, X509_CRL_free)

static void describe_key(CliReport *item, X509 *cert)
{
    const EVP_PKEY *key = pki_cert_key(cert, NULL);
    ASN1_OBJECT *algorithm = NULL;
    char oid[128] = "";

    if (X509_PUBKEY_get0_param(&algorithm, NULL, NULL, NULL, X509_get_X509_PUBKEY(cert)))
        OBJ_obj2txt(oid, sizeof oid, algorithm, 1);
    cli_report_oid(item, "key", NULL, oid);
    if (key)
        cli_report_number(item, "key_bits", EVP_PKEY_get_bits(key));
}

void cli_describe_certificate(CliReport *item, X509 *cert)
{
    g_auto(GStrv) addresses = pki_cert_addresses(cert);
    bool is_ca = X509_get_extension_flags(cert) & EXFLAG_CA;

    cli_report_take(item, "subject", pki_name_text(X509_get_subject_name(cert)));

    CliReport *list = cli_report_list(item, "addresses", NULL);
    for (char **address = addresses; *address; address++)
        cli_report_text(list, NULL, *address);
    cli_report_take(item, "issuer", pki_name_text(X509_get_issuer_name(cert)));
    cli_report_take(item, "serial", pki_serial_text(X509_get0_serialNumber(cert)));
    cli_report_time(item, "not_before", pki_cert_not_before(cert));
    cli_report_time(item, "not_after", pki_cert_not_after(cert));
    if (pki_cert_check_dates(cert, time(NULL), NULL))
        cli_report_text(item, "validity", "current");
    else
        cli_report_text(item, "validity",
                        time(NULL) > pki_cert_not_after(cert) ? "expired" : "not yet valid");
    describe_key(item, cert);
    list = cli_report_list(item, "fit_for", NULL);
    if (is_ca)
        cli_report_text(list, NULL, "issuing");
    if (pki_cert_check_use(cert, PKI_USE_SIGN, NULL))
        cli_report_text(list, NULL, "signing");
    if (pki_cert_check_use(cert, PKI_USE_ENCRYPT, NULL))
        cli_report_text(list, NULL, "encryption");
}

/* RFC 5652 10.2.2 */
static void describe_other_certificates(CliReport *list, const CmsObject *object)
{
    static const char *const names[] = {"extended certificate", "version 1 attribute certificate",
                                        "attribute certificate", "other format"};

    for (unsigned i = 0; i < object->cert_choices->len; i++) {
        AsnBytes choice = g_array_index(object->cert_choices, AsnBytes, i);
        unsigned field = choice.data[0] ^ ASN_FIELD(0);
        g_autoptr(X509) cert = choice.data[0] == ASN_SEQUENCE ? pki_cost_checked_cert(choice, NULL) : NULL;

        if (!cert)
            cli_report_text(list, NULL, field < G_N_ELEMENTS(names) ? names[field] : "unreadable");
    }
}

static void describe_time(CliReport *item, const char *key, const ASN1_TIME *time)
{
    struct tm fields;

    cli_report_time(item, key, time && ASN1_TIME_to_tm(time, &fields) ? timegm(&fields) : INT64_MIN);
}

/* RFC 5652 10.2.1, RFC 5940 */
static void describe_revocation_info(CliReport *item, AsnBytes choice, AsnArena *arena)
{
    AsnReader in = asn_reader(choice, arena), fields;
    const char *format;

    if (asn_enter(&in, ASN_FIELD(1), &fields, NULL) && asn_read_oid(&fields, &format, NULL)) {
        cli_report_text(item, "kind", "other");
        cli_report_oid(item, "format", g_str_equal(format, "1.3.6.1.5.5.7.16.2") ? "OCSP response" : NULL,
                       format);
        return;
    }

    g_autoptr(X509_CRL) crl = d2i_X509_CRL(NULL, &choice.data, choice.size);
    cli_report_text(item, "kind", crl ? "CRL" : "unreadable");
    if (crl) {
        cli_report_take(item, "issuer", pki_name_text(X509_CRL_get_issuer(crl)));
        describe_time(item, "this_update", X509_CRL_get0_lastUpdate(crl));
        describe_time(item, "next_update", X509_CRL_get0_nextUpdate(crl));
        cli_report_number(item, "entries", MAX(sk_X509_REVOKED_num(X509_CRL_get_REVOKED(crl)), 0));
    }
    ERR_clear_error();
}

void cli_describe_certificates(CliReport *layer, const CmsObject *object)
{
    CliReport *list = cli_report_list(layer, "certificates", "certificate");

    for (unsigned i = 0; i < object->certs->len; i++)
        cli_describe_certificate(cli_report_object(list, NULL), object->certs->pdata[i]);
    describe_other_certificates(cli_report_list(layer, "other_certificates", NULL), object);
    list = cli_report_list(layer, "revocation_infos", "revocation information");
    for (unsigned i = 0; i < object->revocation_infos->len; i++)
        describe_revocation_info(cli_report_object(list, NULL),
                                 g_array_index(object->revocation_infos, AsnBytes, i), object->arena);
}
