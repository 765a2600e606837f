#include "milter/gateway/message.h"

#include "base/address.h"

static MilterPath *path_new(const char *given, char *const *parameters)
{
    MilterPath *path = g_new0(MilterPath, 1);

    path->given = g_strdup(given);
    path->address = address_normalize(given);
    path->parameters = parameters ? g_strdupv((char **)parameters) : g_new0(char *, 1);
    return path;
}

static void path_free(void *data)
{
    MilterPath *path = data;

    g_free(path->given);
    g_free(path->address);
    g_strfreev(path->parameters);
    g_free(path->route);
    g_free(path->origin);
    g_free(path->origin_main);
    g_free(path);
}

MilterMessage *milter_message_new(const char *sender, char *const *parameters)
{
    MilterMessage *message = g_new0(MilterMessage, 1);

    message->sender = path_new(sender, parameters);
    message->recipients = g_ptr_array_new_with_free_func(path_free);
    message->entity = smime_entity_new();
    return message;
}

MilterPath *milter_message_add_recipient(MilterMessage *message, const char *given, char *const *parameters)
{
    MilterPath *path = path_new(given, parameters);

    path->index = message->recipients->len;
    g_ptr_array_add(message->recipients, path);
    return path;
}

void milter_message_free(MilterMessage *message)
{
    if (!message)
        return;
    path_free(message->sender);
    g_ptr_array_unref(message->recipients);
    g_free(message->login);
    g_free(message->content_filter);
    g_clear_pointer(&message->entity, smime_entity_free);
    g_free(message);
}
