/* GMime's parser as an oracle: it shares no rule with our scanner. */
#pragma once

#include "smime/mime/entity.h"

/* GMime must find the same content in the same leaves before and after the message is made fit for signing.
 */
void fuzz_assert_same_leaves(const SmimeEntity *message);
