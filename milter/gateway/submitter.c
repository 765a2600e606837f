#include "milter/gateway/submitter.h"

void milter_submitter_identify(const Config *config, const char *client, MilterMessage *message)
{
    message->submitted |= config_trusts_client(config, client);
}
