/* One line on the terminal that shows the progress of work on large content. */
#pragma once

#include <stdbool.h>

/* Switches the line on or off. It appears only if standard error is a terminal. */
void cli_progress_show(bool wanted);
/* Clears the line. Call it before printing anything else. */
void cli_progress_hide(void);
