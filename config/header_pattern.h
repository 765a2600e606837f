/* The two parts of an item of a `header` list. */
#pragma once

/* In lower case. */
char *config_header_name(const char *item);
/* Borrowed from the item. */
const char *config_header_glob(const char *item);
