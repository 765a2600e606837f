/* The form in which the content of opened mail reaches its reader: readable in any client, with its
 * signatures if they can stay, and under a pass with no text that nobody signed. */
#pragma once

#include "milter/gateway/inbound_layer.h"

typedef struct {
    const Config *config;
    const GArray *layers;      /* of MilterInboundLayer */
    const SmimeEntity *header; /* the fields that the copy will have */
    unsigned first;            /* the depth inside the innermost envelope; 0 if there is none */
    bool passed;               /* the message's verdict */
    bool compact;              /* attaches no second copy of signed content */
    const char *note;          /* set if something was left out; static */
} MilterPresentation;

/* *content is NULL if the message stays as it came. Otherwise only its Content-* fields and body count. */
MUST_USE bool milter_inbound_present(MilterPresentation *job, SmimeEntity **content, GError **error);
