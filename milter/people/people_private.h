/* What the files of people.h share. */
#pragma once

#include "milter/people/alias_tables.h"
#include "milter/people/people.h"

struct MilterPeople {
    MilterAliasTables tables;
    GHashTable *whole_names; /* addresses that contain a delimiter, but are mailboxes of their own */
    GHashTable *aliases_of;  /* from a main address to a GPtrArray of the tables' addresses that lead to it */
    GPtrArray *directories;  /* of PkiDirectory, borrowed: those that know aliases */
    GPtrArray *warnings;
};

/* people_way.c: a person who has only the addresses on the way. */
ConfigPerson *milter_people_way_of(const MilterPeople *people, const char *address);
/* people_way.c: makes the address the last one of the way. */
void milter_people_pass_through(ConfigPerson *person, const char *address);
/* people.c: adds an address that is not on the way, unless the person has it or has too many. */
void milter_people_add_other(ConfigPerson *person, const char *address);
