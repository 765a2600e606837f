/* Plans the milter requests that change one message header into another, in a way that has the same effect on
 * Postfix and on Sendmail.
 *
 * A field that is in both headers is not touched. A new field goes to the top if no kept field comes before
 * it, and otherwise to the end. Fields with the same name always end up in the requested order. */
#pragma once

#include "smime/mime/entity.h"

enum {
    MILTER_SENDMAIL_HEADER_MAX = 32768 /* Sendmail's default MaxHeadersLength */
};

typedef enum {
    MILTER_EDIT_DELETE, /* the index-th field of this name, counted from 1 */
    MILTER_EDIT_INSERT, /* after `index` fields, or after all if there are fewer */
    MILTER_EDIT_ADD,    /* the MTA chooses: at the end, or in place of a deleted field of this name */
} MilterEditKind;

typedef struct {
    MilterEditKind kind;
    int index;
    const char *name; /* borrowed from the entities */
    char *value;      /* folded with LF; NULL for a deletion */
} MilterEdit;

/* Returns an array of MilterEdit. Fails with ERROR_LIMIT if a new field is too long for the protocol, or if
 * there are so many deletions that the MTA would need too much time.
 *
 * `shifted` is NULL, or lists the field names whose indexes may be higher than they seem. That happens on
 * Sendmail, which still counts a field that an earlier milter has deleted. To delete a field with such a
 * name, we delete every index from that field on, and add the wanted fields again at the end. A wanted field
 * above it can be lost too, if a field that the earlier milter deleted was above that one. */
GArray *milter_edits_plan(const SmimeEntity *before, const SmimeEntity *after, const char *const *shifted,
                          GError **error);
