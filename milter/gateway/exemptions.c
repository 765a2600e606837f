#include "milter/gateway/exemptions.h"

#include "milter/gateway/submitter.h"
#include "smime/auto_reply.h"
#include "smime/existing_protection.h"
#include "smime/invitation.h"

static const MilterReason is_invitation = {MILTER_CAUSE_EXEMPT, "the message is a calendar invitation"};

bool milter_exemptions_find(const MilterPlan *plan, MilterExemptions *found, GError **error)
{
    const Config *config = plan->gateway->config;
    const MilterMessage *message = plan->message;
    g_autoptr(GError) failure = NULL;
    SmimeProtection has;
    bool invitation = false, null_sender = !*message->sender->address;
    bool auto_reply = null_sender && smime_is_auto_reply(message->entity, plan->author);

    if (!smime_protection(message->entity, &config->limits, &has, error))
        return false;
    if ((!config->sign_invitations || !config->encrypt_invitations)
        && !smime_is_invitation(message->entity, &config->limits, &invitation, &failure)
        && error_is(failure, ERROR_SYSTEM))
        return fail_with(error, &failure);
    invitation = invitation && !failure;

    if (has.encrypted)
        found->unsigned_because = found->unencrypted_because =
            (MilterReason){MILTER_CAUSE_ALREADY_ENCRYPTED, "the message is encrypted already"};
    else if (!message->submitted)
        found->unsigned_because = (MilterReason){MILTER_CAUSE_NOT_SUBMITTED};
    else if (has.is_signed && !config->sign_signed)
        found->unsigned_because =
            (MilterReason){MILTER_CAUSE_ALREADY_SIGNED, "the message is signed already"};
    else if (auto_reply && !config->sign_auto_replies && !config->sign_bounces && !message->submitter)
        found->unsigned_because = (MilterReason){MILTER_CAUSE_EXEMPT, "the message is an automatic reply"};
    else if (null_sender && !auto_reply && !config->sign_bounces)
        found->unsigned_because = (MilterReason){MILTER_CAUSE_EXEMPT, "the message is a bounce"};
    else if (invitation && !config->sign_invitations)
        found->unsigned_because = is_invitation;
    found->exempt_invitation = invitation && !config->encrypt_invitations;
    found->signature_optional = auto_reply;
    found->message = message;
    return true;
}

static MilterKeyChoice demand(ConfigDemand asked, MilterReason exemption)
{
    if (asked != CONFIG_NO && exemption.cause)
        return (MilterKeyChoice){
            .demand = CONFIG_NO, .cause = exemption.cause, .why_not = g_strdup(exemption.text)};
    return (MilterKeyChoice){.demand = asked};
}

MilterKeyChoice milter_exemptions_for_signing(const MilterExemptions *exemptions, ConfigDemand asked)
{
    MilterReason exemption = exemptions->unsigned_because;
    g_autofree char *why_not_submitted =
        exemption.cause == MILTER_CAUSE_NOT_SUBMITTED ? milter_submitter_why_not(exemptions->message) : NULL;

    if (why_not_submitted)
        exemption.text = why_not_submitted;
    return demand(exemptions->signature_optional ? MIN(asked, CONFIG_IF_POSSIBLE) : asked, exemption);
}

MilterKeyChoice milter_exemptions_for_encryption(const MilterExemptions *exemptions, ConfigDemand asked)
{
    if (!exemptions->unencrypted_because.cause && exemptions->exempt_invitation
        && asked == CONFIG_IF_POSSIBLE)
        return demand(asked, is_invitation);
    return demand(asked, exemptions->unencrypted_because);
}
