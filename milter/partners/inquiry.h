/* A plan without a message, so that a report about a partner uses the same look-ups as mail does. */
#pragma once

#include "milter/gateway/plan.h"

/* The plan keeps all the answers, so open a new inquiry for each of many addresses. */
typedef struct {
    MilterMessage *message;
    MilterPlan *plan;
} MilterInquiry;

MilterInquiry milter_inquiry_open(const MilterGateway *gateway);
void milter_inquiry_close(MilterInquiry *inquiry);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterInquiry, milter_inquiry_close)
