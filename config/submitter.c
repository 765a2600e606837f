/* Checks a [submitter] section as a whole. */
#include "config/schema.h"

static bool has_whole_internet(char *const *networks)
{
    for (; *networks; networks++)
        if (g_str_has_suffix(*networks, "/0"))
            return true;
    return false;
}

bool config_submitter_check(const void *section, GError **error)
{
    const ConfigSubmitter *submitter = section;

    if (submitter->logins || (submitter->networks && !has_whole_internet(submitter->networks)))
        return true;
    return fail(
        error, ERROR_USAGE, "[submitter %s] would let anybody get mail signed%s; %s", submitter->section.name,
        submitter->headers ? ", because anybody can write a header field" : "",
        submitter->networks ? "list only the sending system's addresses in \"networks\", or add \"logins\""
                            : "add \"networks\" or \"logins\"");
}
