#include "milter/partners/inquiry.h"

#include "milter/gateway/cert_lookup.h"

MilterInquiry milter_inquiry_open(const MilterGateway *gateway)
{
    MilterMessage *message = milter_message_new("", NULL);
    MilterPlan *plan = milter_plan_new(gateway, message);

    plan->fetched = milter_lookup_cache_new();
    return (MilterInquiry){message, plan};
}

void milter_inquiry_close(MilterInquiry *inquiry)
{
    g_clear_pointer(&inquiry->plan, milter_plan_free);
    g_clear_pointer(&inquiry->message, milter_message_free);
}
