/* Prints what an administrator must do after "sealgate init" has written the policy. */
#pragma once

#include "milter/admin/init.h"

void cli_print_next_steps(const AdminInit *init);
