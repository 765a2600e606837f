/* What marks.c and marks_select.c share. */
#pragma once

#include "milter/admin/certs/marks.h"

#define ROLE(role) (1u << (role))
#define CA_ROLES (ROLE(ADMIN_INTERMEDIATE) | ROLE(ADMIN_ROOT))

typedef struct {
    const MilterGateway *gateway;
    const AdminMarkRequest *request;
    const char *address; /* the query's, or NULL */
    GPtrArray *keys;     /* of AdminSelectedKey */
    GHashTable *by_id;   /* the same, by pki_cert_key_id() */
    GPtrArray *findings;
} Selection;

/* Adds the keys that the request names, with all their uses. A directory that does not answer only sets
 * *directory_trouble. */
MUST_USE bool admin_marks_select(Selection *selection, GError **directory_trouble, GError **error);
