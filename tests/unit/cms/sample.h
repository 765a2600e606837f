/* One object of every content type in every profile, and the way back to its content. */
#pragma once

#include "tests/unit/cms/support.h"

typedef struct {
    CmsType type;
    CmsOptions options;
} Sample;

/* Of Sample: with and without attributes, and with each MAC and each authenticating cipher that we send. */
GArray *samples_new(void);
/* Whether the type promises to notice a change. */
bool sample_protects(const Sample *sample);
Blob *sample_write(const Sample *sample, Blob *content);
/* The content, if every check passes. */
Blob *sample_open(const Sample *sample, Blob *ber, GError **error);
