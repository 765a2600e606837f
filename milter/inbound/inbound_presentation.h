/* Chooses the form in which inbound content is delivered. It must be readable in any mail program, and keeps
 * its signatures if possible. With the verdict "pass", it has no text that nobody signed. */
#pragma once

#include "milter/inbound/inbound_layer.h"

typedef struct {
    const Config *config;
    const GArray *layers;      /* of MilterInboundLayer */
    const SmimeEntity *header; /* the fields that the copy will have */
    unsigned first;            /* the depth inside the innermost encrypted layer; 0 if there is none */
    bool passed;               /* the message's verdict is "pass" */
    bool compact;              /* do not attach a second copy of the signed content */
    const char *note;          /* set if something was left out; static */
} MilterPresentation;

/* *content is NULL if the message stays as it came. Otherwise only its Content-* fields and its body are to
 * be used. */
MUST_USE bool milter_inbound_present(MilterPresentation *job, SmimeEntity **content, GError **error);
