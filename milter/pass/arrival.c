#include "milter/pass/arrival.h"

#include "milter/gateway/forged_fields.h"
#include "milter/gateway/matcher.h"
#include "milter/gateway/rule_choice.h"
#include "milter/gateway/subject_tags.h"
#include "milter/pass/origins.h"
#include "milter/pass/process.h"
#include "milter/pass/route.h"
#include "smime/mime/from.h"

#define CHANGED "another filter has changed the message after the entry pass"
#define EXPIRED "the stamp of the entry pass has expired"

/* Which parts of the message are as the stamp says. An expired stamp does not cover the content. */
typedef struct {
    bool message; /* the entry pass has seen this message, though it may have changed since */
    bool subject, content, marks;
    const char *why_not;
} Covered;

SmimeEntity *milter_without_stamp(const SmimeEntity *message)
{
    SmimeEntity *copy = smime_entity_copy(message);

    smime_entity_remove(copy, MILTER_STAMP_FIELD);
    smime_entity_remove(copy, MILTER_ROUTE_FIELD);
    return copy;
}

static bool compare(const Config *config, const MilterStamp *stamp, const SmimeEntity *message, int64_t now,
                    Covered *covered, GError **error)
{
    bool expired = milter_stamp_has_expired(stamp, config, now);
    MilterDigests digests;

    if (!milter_digests_compute(message, config->hostname, &digests, error))
        return false;

    bool author = milter_digests_agree(&digests, &stamp->digests, MILTER_PART_AUTHOR);
    bool content = milter_digests_agree(&digests, &stamp->digests, MILTER_PART_CONTENT);
    bool marks = milter_digests_agree(&digests, &stamp->digests, MILTER_PART_MARKS);

    /* A filter may change the content, and the MTA may rewrite the From address of our own mail. With more
     * changes than that, the stamp has been moved to another message. */
    *covered =
        (Covered){.message = author ? content || marks : content && stamp->flags & MILTER_STAMP_SUBMITTED,
                  .why_not = expired ? EXPIRED : CHANGED};
    if (author) {
        covered->subject = milter_digests_agree(&digests, &stamp->digests, MILTER_PART_SUBJECT);
        covered->content = content && !expired;
        covered->marks = marks;
    }
    return true;
}

/* What remains can only make the gate stricter: the time, the matches, the origins and the content filter. */
static void withdraw_claims(MilterStamp *stamp, Covered covered)
{
    if (!covered.message) {
        stamp->flags &= ~MILTER_STAMP_SUBMITTED;
        g_clear_pointer(&stamp->login, g_free);
        g_clear_pointer(&stamp->submitter, g_free);
    }
    if (!covered.content || !covered.subject) {
        stamp->flags = (stamp->flags | MILTER_STAMP_CHANGED) & ~MILTER_STAMP_ENCRYPTED;
        g_clear_pointer(&stamp->signature, g_free);
        g_array_set_size(stamp->done, 0);
    }
}

/* Replaces the verdict, and keeps the other marks. */
static SmimeEntity *with_neutral_verdict(const SmimeEntity *message, const char *hostname, const char *why)
{
    SmimeEntity *copy = milter_without_forged_fields(message, hostname);
    g_autofree char *verdict = g_strdup_printf(" %s; smime=neutral (%s)", hostname, why);

    for (unsigned i = message->fields->len; i-- > 0;) {
        const SmimeField *field = message->fields->pdata[i];

        if (milter_is_own_field(field->name))
            smime_entity_prepend(copy, field->name, field->value);
    }
    smime_entity_prepend(copy, MILTER_VERDICT_FIELD, verdict);
    return copy;
}

/* The message with the marks and subject tags that are still true. */
static SmimeEntity *vetted(const Config *config, const SmimeEntity *message, Covered covered,
                           MilterArrival *arrival)
{
    MilterStamp *stamp = arrival->stamp;

    if (!covered.marks || stamp->flags & MILTER_STAMP_OBSERVED) {
        arrival->remark = stamp->verdict != MILTER_VERDICT_UNSET ? CHANGED : NULL;
        stamp->verdict = MILTER_VERDICT_UNSET;
        return milter_process_clean(config, message);
    }

    bool withdrawn = stamp->verdict == MILTER_VERDICT_PASS && !covered.content;
    SmimeEntity *copy = withdrawn ? with_neutral_verdict(message, config->hostname, covered.why_not)
                                  : smime_entity_copy(message);

    if (withdrawn) {
        stamp->verdict = MILTER_VERDICT_NEUTRAL;
        arrival->remark = covered.why_not;
    }
    if (withdrawn || !covered.subject)
        milter_tags_set(config, copy, stamp->verdict);
    return copy;
}

static const ConfigSubmitter *submitter_named(const Config *config, const char *name)
{
    for (unsigned i = 0; i < config->submitter_sections->len; i++) {
        const ConfigSubmitter *submitter = config->submitter_sections->pdata[i];

        if (g_strcmp0(submitter->section.name, name) == 0)
            return submitter;
    }
    return NULL;
}

/* No client of the gate is a submitter, whatever its address or login is. */
static void set_submitter(const Config *config, const MilterStamp *stamp, Covered covered,
                          MilterMessage *message)
{
    message->submitted = stamp->flags & MILTER_STAMP_SUBMITTED;
    message->login = stamp->login;
    message->submitter = submitter_named(config, stamp->submitter);
    if (message->submitted && stamp->flags & MILTER_STAMP_CHANGED)
        message->unsigned_because = (MilterReason){MILTER_CAUSE_CHANGED_AFTER_ENTRY, covered.why_not};
    else if (stamp->submitter && !message->submitter)
        message->unsigned_because =
            (MilterReason){MILTER_CAUSE_NOT_PERMITTED, "its [submitter] section has left the policy"};
}

/* Sets the stamp. If the policy has no gate, the entry pass makes no stamps, so its work must be taken on
 * trust. */
static bool read_stamp(const MilterGateway *gateway, const MilterMessage *message,
                       const SmimeEntity *received, int64_t now, MilterArrival *arrival, Covered *covered,
                       GError **error)
{
    const Config *config = gateway->config;

    if (!milter_stamp_read(message->entity, config, &arrival->stamp, error))
        return false;
    arrival->had_stamp = arrival->stamp != NULL;
    if (!arrival->had_stamp) {
        arrival->stamp = milter_stamp_new(now);
        milter_stamp_set_matches(arrival->stamp, milter_matcher_record(gateway->people, message));
        if (!config->gate.host)
            *covered = (Covered){true, true, true, true};
        return true;
    }
    if (!compare(config, arrival->stamp, received, now, covered, error))
        return false;
    arrival->has_expired = milter_stamp_has_expired(arrival->stamp, config, now);
    withdraw_claims(arrival->stamp, *covered);
    return true;
}

static bool claims_local_sender(const Config *config, const MilterMessage *message)
{
    g_autofree char *author = smime_from_signer(message->entity);

    return config_is_local(config, message->sender->address) || (author && config_is_local(config, author));
}

/* A content filter can add a field that a rule asks for, such as a label. A readable message is then not
 * finished for that rule's recipients. */
static void mark_done(const MilterPeople *people, const MilterStamp *stamp, MilterMessage *message)
{
    g_auto(MilterRuleChooser) chooser = {people, message};

    for (unsigned i = 0; i < message->recipients->len; i++) {
        MilterPath *path = message->recipients->pdata[i];

        path->done = milter_stamp_is_done(stamp, path->address);
        if (path->done && !(stamp->flags & MILTER_STAMP_ENCRYPTED)) {
            MilterRuleChoice choice = milter_choose_rule(&chooser, path, false);

            path->done = !choice.has_changed && !chooser.failure;
            g_free(choice.address);
        }
    }
}

/* The MTA's own bounces never see the entry pass, and must not be taken for forged mail. */
static void set_progress(const MilterGateway *gateway, const MilterArrival *arrival, MilterMessage *message)
{
    bool is_bounce = !*message->sender->address;

    message->earlier_matches = arrival->stamp->matches;
    message->is_unchanged = !(arrival->stamp->flags & MILTER_STAMP_CHANGED);
    message->tags_only = arrival->has_entered || is_bounce;
    message->inbound_done = arrival->has_entered && !(arrival->stamp->flags & MILTER_STAMP_POSTPONED);
    message->may_be_submitted =
        !arrival->has_entered && !is_bounce && claims_local_sender(gateway->config, message);
    if (arrival->has_entered)
        mark_done(gateway->people, arrival->stamp, message);
}

bool milter_arrival_read(const MilterGateway *gateway, MilterMessage *message, int64_t now,
                         MilterArrival *arrival, GError **error)
{
    const Config *config = gateway->config;
    g_autoptr(SmimeEntity) received = milter_without_stamp(message->entity);
    Covered covered = {0};

    *arrival = (MilterArrival){*message};
    arrival->message.entity = NULL;
    if (!read_stamp(gateway, message, received, now, arrival, &covered, error))
        return false;

    const MilterStamp *stamp = arrival->stamp;
    bool was_observed = stamp->flags & MILTER_STAMP_OBSERVED;

    arrival->observed = config->mode == CONFIG_OBSERVE && (was_observed || !arrival->had_stamp);
    arrival->has_entered =
        covered.message && !(stamp->flags & MILTER_STAMP_UNCHECKED) && (!was_observed || arrival->observed);
    arrival->message.entity = vetted(config, received, covered, arrival);
    set_submitter(config, stamp, covered, &arrival->message);
    set_progress(gateway, arrival, &arrival->message);
    return milter_origins_assign(stamp->origins, covered.content, message, error);
}

void milter_arrival_clear(MilterArrival *arrival)
{
    g_clear_pointer(&arrival->message.entity, smime_entity_free);
    g_clear_pointer(&arrival->stamp, milter_stamp_free);
}
