/* Uses GMime's parser as a test oracle for our MIME parser. The two have no code in common. */
#pragma once

#include "smime/mime/entity.h"

/* Asserts that GMime finds the same content in the same leaf parts, before and after the message is put into
 * canonical form for signing. */
void fuzz_assert_same_leaves(const SmimeEntity *message);
