#include "milter/pass/observing.h"

#include "milter/pass/arrival.h"
#include "milter/pass/entry_pass.h"
#include "milter/pass/route.h"

/* Without proof that the gate is there to remove it, the stamp would change the mail. */
static MilterResult *with_stamp(const MilterGateway *gateway, const MilterMessage *message)
{
    bool reaches_gate = gateway->config->gate.host != NULL;

    for (unsigned i = 0; i < message->recipients->len; i++)
        reaches_gate = reaches_gate && ((const MilterPath *)message->recipients->pdata[i])->reaches_gate;
    if (!reaches_gate)
        return NULL;

    g_autoptr(MilterResult) result = milter_result_new(message);
    g_autoptr(MilterStamp) stamp = milter_entry_stamp_new(gateway, message);
    MilterCopy *whole = milter_result_make_whole(result, message, message->entity);

    stamp->flags |= MILTER_STAMP_OBSERVED;
    for (unsigned i = 0; i < message->recipients->len; i++)
        milter_stamp_set_done(stamp, ((const MilterPath *)message->recipients->pdata[i])->address);
    return milter_stamp_add(stamp, gateway->config, whole->entity, NULL) ? g_steal_pointer(&result) : NULL;
}

static char *route_key(const MilterPath *path, G_GNUC_UNUSED void *data)
{
    return path->route ? milter_route_shared(path) : g_strdup("");
}

static MilterResult *with_routes(const MilterGateway *gateway, const MilterMessage *message)
{
    const Config *config = gateway->config;
    MilterResult *result = milter_result_new(message);
    const char *stamp = smime_entity_get(message->entity, MILTER_STAMP_FIELD);
    g_autoptr(SmimeEntity) unstamped = milter_without_stamp(message->entity);
    g_autofree char *back =
        message->takes_routes && config->gate.host ? milter_route_to_gate(&config->gate) : NULL;

    milter_result_make_whole(result, message, unstamped);
    milter_result_divide(result, route_key, NULL);
    result->discard = result->copies->len > 1;
    for (unsigned i = 0; result->discard && i < result->copies->len; i++) {
        MilterCopy *copy = result->copies->pdata[i];

        if (stamp)
            smime_entity_prepend(copy->entity, MILTER_STAMP_FIELD, stamp);
        milter_route_add(copy->entity, back);
    }
    if (!result->discard)
        result->route = milter_route_of(message->recipients);
    return result;
}

MilterResult *milter_observing_result(const MilterGateway *gateway, const MilterMessage *message)
{
    return message->at_gate ? with_routes(gateway, message) : with_stamp(gateway, message);
}
