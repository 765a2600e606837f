/* Prints what "explain" has found. */
#pragma once

#include "milter/admin/explain.h"

/* `is_sample` says that the message is not a real one, so that another kind of message may be treated
 * differently. */
void cli_print_explanation(const Config *config, const AdminExplanation *explanation, bool is_sample);
void cli_print_explanation_json(const Config *config, const AdminExplanation *explanation);
