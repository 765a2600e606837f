#include "config/person.h"

#include "base/address.h"
#include "base/text.h"

ConfigPerson *config_person_new(const char *address)
{
    ConfigPerson *person = g_new(ConfigPerson, 1);

    *person = (ConfigPerson){g_ptr_array_new_with_free_func(g_free), 1, .main = g_strdup(address)};
    g_ptr_array_add(person->addresses, (char *)person->main);
    return person;
}

void config_person_free(ConfigPerson *person)
{
    g_ptr_array_unref(person->addresses);
    g_strfreev(person->members);
    g_free(person);
}

const char *config_person_address(const ConfigPerson *person, unsigned index)
{
    return person->addresses->pdata[index];
}

bool config_person_has(const ConfigPerson *person, const char *address)
{
    return g_ptr_array_find_with_equal_func(person->addresses, address, g_str_equal, NULL);
}

bool config_person_has_extension(const ConfigPerson *person)
{
    return config_person_address(person, person->delivered) != person->main;
}

bool config_person_is_named_at(const ConfigPerson *person, unsigned index, char *const *globs)
{
    const char *address = config_person_address(person, index);

    for (; *globs; globs++)
        if (index < person->followed ? text_matches(*globs, address)
                                     : g_str_equal(*globs, address) && !address_is_glob(address))
            return true;
    return false;
}

bool config_person_is_named(const ConfigPerson *person, char *const *globs)
{
    for (unsigned i = 0; i < person->addresses->len; i++)
        if (config_person_is_named_at(person, i, globs))
            return true;
    return false;
}
