/* The milter requests that turn one header into another, in an order that means the same to Postfix and
 * Sendmail. A field that is in both is not touched. A new field goes to the top if no kept field precedes
 * it, and else to the end. Fields of one name always end up in the order that was asked for. */
#pragma once

#include "smime/mime/entity.h"

enum {
    MILTER_SENDMAIL_HEADER_MAX = 32768 /* its default MaxHeadersLength */
};

typedef enum {
    MILTER_EDIT_DELETE, /* the index-th field of this name, counted from 1 */
    MILTER_EDIT_INSERT, /* after `index` fields, or after all if there are fewer */
    MILTER_EDIT_ADD,    /* wherever the MTA likes: at the end, or where it deleted a namesake */
} MilterEditKind;

typedef struct {
    MilterEditKind kind;
    int index;
    const char *name; /* borrowed from the entities */
    char *value;      /* folded with LF; NULL for a deletion */
} MilterEdit;

/* Of MilterEdit. ERROR_LIMIT if a new field is too long for the protocol, or if deleting the old ones would
 * keep the MTA too busy.
 *
 * `shifted`, unless NULL, lists the fields whose indexes may be higher than they seem: Sendmail goes on
 * counting a field that an earlier milter has deleted. To delete one of them, all from there on are deleted,
 * and those that are wanted go to the end. One that came before it may then be lost, unless it is above the
 * deleted ones. */
GArray *milter_edits_plan(const SmimeEntity *before, const SmimeEntity *after, const char *const *shifted,
                          GError **error);
