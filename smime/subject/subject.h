/* Decodes the Subject so that rules can match it. */
#pragma once

#include "base/limits.h"
#include "base/text.h"
#include "smime/mime/entity.h"

/* The possible meanings of all the Subject fields, or the empty text if there is no such field. The parts'
 * headers are read only if a subject has bytes in an unknown charset, because a part may name that
 * charset. */
TextReadings *smime_subject_readings(const SmimeEntity *message, const Limits *limits);
