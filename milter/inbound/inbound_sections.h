/* Finds the [inbound] sections that apply to a recipient of a message.
 *
 * The first section that matches wins. But the sender chooses the envelope sender, and can write a From field
 * that mail programs read in different ways. Neither may hide the section for the address that the reader
 * sees. So each reading of From gets its own first section, and a recipient can have several. */
#pragma once

#include "milter/gateway/plan.h"

typedef struct MilterInboundSections MilterInboundSections;

/* Compares the message's senders with all sections. `plan` must outlive the result. */
MilterInboundSections *milter_inbound_sections_new(const MilterPlan *plan);
void milter_inbound_sections_free(MilterInboundSections *sections);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterInboundSections, milter_inbound_sections_free)

/* Of ConfigInbound, borrowed: the first sections for each address of the recipient, and for each member if it
 * is a list. It may be empty. Fails if a directory does not answer. */
GPtrArray *milter_inbound_sections_for(const MilterInboundSections *sections, const char *recipient,
                                       GError **error);
