#include "cli/describe/recipients.h"

#include "cms/algorithm/pbkdf2.h"
#include "cms/profile/profile.h"
#include "cms/recipient/recipient.h"

static const struct {
    const char *word, *meaning;
} kinds[] = {
    [CMS_RECIPIENT_OTHER] = {"other", "unknown to us"},
    [CMS_RECIPIENT_KTRI] = {"ktri", "a private key, by key transport"},
    [CMS_RECIPIENT_KARI] = {"kari", "a private key, by key agreement"},
    [CMS_RECIPIENT_KEKRI] = {"kekri", "a pre-shared key"},
    [CMS_RECIPIENT_PWRI] = {"pwri", "a password"},
};

static const char *management_name(const CmsRecipient *recipient)
{
    CMS_EACH_ROW (profile, scheme, key_schemes)
        if (g_str_equal(scheme->oid, recipient->algorithm.oid)
            && scheme->agreement == (recipient->kind == CMS_RECIPIENT_KARI))
            return scheme->name;
    return cms_profile_algorithm_name(recipient->algorithm.oid);
}

static void describe_agreement(CliReport *item, const CmsRecipient *kari)
{
    cli_report_take(item, "originator",
                    kari->originator_algorithm.oid ? g_strdup("a public key in the message")
                                                   : cms_cert_id_text(&kari->originator_id));
    cli_report_number(item, "ukm_bytes", kari->ukm.size);
}

static void describe_derivation(CliReport *item, const CmsAlgorithm *derivation)
{
    CmsPbkdf2 stated;

    cli_report_oid(item, "derivation", NULL, derivation->oid);
    if (cms_pbkdf2_read(derivation, &stated, NULL)) {
        cli_report_oid(item, "prf", cms_profile_algorithm_name(stated.prf), stated.prf);
        cli_report_number(item, "iterations", stated.iterations);
    }
}

void cli_describe_recipients(CliReport *layer, const CmsObject *object)
{
    CliReport *list = cli_report_list(layer, "recipients", "recipient");

    for (unsigned i = 0; i < object->recipients->len; i++) {
        const CmsRecipient *recipient = &g_array_index(object->recipients, CmsRecipient, i);
        CliReport *item = cli_report_object(list, NULL);

        cli_report_text(item, "kind", kinds[recipient->kind].word);
        cli_report_text(item, "opened_with", kinds[recipient->kind].meaning);
        if (recipient->kind == CMS_RECIPIENT_OTHER) {
            cli_report_text(item, "reason", recipient->problem);
            continue;
        }
        cli_report_number(item, "version", recipient->version);
        cli_report_take(item, "named_by",
                        recipient->id.issuer || recipient->id.key_id.data ? cms_cert_id_text(&recipient->id)
                                                                          : NULL);
        cli_report_oid(item, "algorithm", management_name(recipient), recipient->algorithm.oid);
        if (recipient->kind == CMS_RECIPIENT_KARI)
            describe_agreement(item, recipient);
        if (recipient->derivation.oid)
            describe_derivation(item, &recipient->derivation);
    }
}
