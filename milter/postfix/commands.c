/* Keeps a list of shell commands short: drops those that a later one replaces, and joins postconf commands.
 */
#include "base/text.h"
#include "milter/postfix/audit_private.h"

#include <string.h>

/* A command of the form: postconf [-c FOLDER] -OPTION 'NAME=VALUE'... */
typedef struct {
    const char *start; /* up to the option's letter, with it */
    const char *name;  /* of the first assignment */
    const char *rest;  /* the assignments, with their quotes */
    char option;       /* 0 for any other command */
} Command;

const char *postfix_quote(const char *word)
{
    g_autofree char *quoted = g_shell_quote(word);
    const char *plain = G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "/.,:=_@+-";

    return text_intern(*word && !word[strspn(word, plain)] ? word : quoted);
}

static Command parse(const char *line)
{
    g_auto(GStrv) parts = g_regex_split_simple("^(postconf.*? -[eFMP]) '([^=']*)=", line, G_REGEX_RAW, 0);

    if (g_strv_length(parts) < 3)
        return (Command){0};

    size_t size = strlen(parts[1]);
    return (Command){text_intern(parts[1]), text_intern(parts[2]), text_intern(line + size + 1),
                     line[size - 1]};
}

void postfix_commands_add(GPtrArray *commands, const char *command)
{
    Command added = parse(command);
    size_t size =
        added.option ? strlen(added.start) + strlen(" '=") + strlen(added.name) : strlen(command) + 1;

    for (unsigned i = commands->len; i-- > 0;) {
        if (strncmp(commands->pdata[i], command, size) == 0)
            g_ptr_array_remove_index(commands, i);
    }
    g_ptr_array_add(commands, g_strdup(command));
}

/* The service of an -M or -P command, or the first word of a parameter's name. */
static const char *subject_of(const Command *command)
{
    const char *end = command->option == 'P' ? strrchr(command->name, '/')
        : command->option == 'e'             ? strchr(command->name, '_')
                                             : NULL;

    return end ? postfix_text("%.*s", (int)(end - command->name), command->name) : command->name;
}

/* The line `earlier` with `later` in it, or NULL if they do not belong together. */
static char *join(const char *earlier, const Command *later, bool are_neighbours)
{
    Command first = parse(earlier);

    if (!first.option || subject_of(&first) != subject_of(later))
        return NULL;
    if (first.option == 'M' && later->option == 'P')
        return g_strdup_printf("%.*s -o %s", (int)strlen(earlier) - 1, earlier,
                               later->rest + strlen("'/") + strlen(first.name));
    if (first.option == later->option && strchr("eP", first.option) && are_neighbours)
        return g_strdup_printf("%s %s", earlier, later->rest);
    return NULL;
}

void postfix_commands_join(GPtrArray *commands)
{
    for (unsigned i = 1; i < commands->len; i++) {
        Command later = parse(commands->pdata[i]);

        for (unsigned j = 0; later.option && j < i; j++) {
            char *joined = join(commands->pdata[j], &later, j + 1 == i);

            if (joined) {
                g_free(commands->pdata[j]);
                commands->pdata[j] = joined;
                g_ptr_array_remove_index(commands, i--);
                break;
            }
        }
    }
}
