/* Writes a sample object of every content type in every profile, and reads its content back. */
#pragma once

#include "tests/unit/cms/support.h"

typedef struct {
    CmsType type;
    CmsOptions options;
} Sample;

/* Returns an array of Sample: with and without attributes, and with each MAC and each authenticating cipher
 * that we send. */
GArray *samples_new(void);
/* Whether this content type must detect a change. */
bool sample_protects(const Sample *sample);
Blob *sample_write(const Sample *sample, Blob *content);
/* The content, if every check passes. */
Blob *sample_open(const Sample *sample, Blob *ber, GError **error);
