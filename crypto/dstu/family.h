/* The Ukrainian family's entry in the registry. */
#pragma once

#include <stdbool.h>

bool dstu_register(void);
