/* The subject, as rules see it. */
#pragma once

#include "base/limits.h"
#include "base/text.h"
#include "smime/mime/entity.h"

/* What all the Subject fields may mean; without any, the empty text. The parts' headers are read only if a
 * subject has raw bytes, whose charset they may name. */
TextReadings *smime_subject_readings(const SmimeEntity *message, const Limits *limits);
