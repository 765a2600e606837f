/* Decodes the Subject and other header fields, so that rules can match them. */
#pragma once

#include "base/limits.h"
#include "base/text.h"
#include "smime/mime/entity.h"

/* The possible meanings of all the fields with this name; none if there is no such field. The parts' headers
 * are read only if a field has bytes in an unknown charset, because a part may name that charset. */
TextReadings *smime_text_field_readings(const SmimeEntity *message, const char *name, const Limits *limits);
/* The same for the Subject. If there is none, the meaning is the empty text. */
TextReadings *smime_subject_readings(const SmimeEntity *message, const Limits *limits);
