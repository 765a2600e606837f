#include "milter/inbound/inbound_sections.h"

#include "milter/gateway/cert_lookup.h"
#include "smime/mime/from.h"

typedef enum {
    MATCH_NO,
    MATCH_LOOSELY, /* if differences that a reader does not notice are ignored */
    MATCH_YES,
} MatchLevel;

struct MilterInboundSections {
    const MilterPlan *plan;
    const GPtrArray *all; /* of ConfigInbound */
    unsigned authors;     /* the readings of From, and the addresses that they lead to */
    bool incomplete;      /* From may name any other address too */
    bool *by_envelope;    /* for each section */
    uint8_t *by_author;   /* a MatchLevel for each section and reading */
};

static void match_authors(const ConfigInbound *section, const GPtrArray *authors,
                          const GPtrArray *loose_authors, uint8_t *levels)
{
    for (char **glob = section->from; *glob; glob++) {
        g_autofree char *folded = text_fold(*glob);
        g_autofree char *loose = text_fold_loosely(*glob);

        for (unsigned i = 0; i < authors->len; i++) {
            if (text_matches_folded(folded, authors->pdata[i]))
                levels[i] = MATCH_YES;
            else if (levels[i] == MATCH_NO && text_matches_folded(loose, loose_authors->pdata[i]))
                levels[i] = MATCH_LOOSELY;
        }
    }
}

MilterInboundSections *milter_inbound_sections_new(const MilterPlan *plan)
{
    const Config *config = plan->gateway->config;
    const MilterMessage *message = plan->message;
    g_autoptr(ConfigPerson) sender = milter_people_find(plan->gateway->people, message->sender->address);
    g_autoptr(TextReadings) from = smime_from_readings(message->entity, config->local_domains[0]);
    g_autoptr(GPtrArray) authors = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GPtrArray) loose_authors = g_ptr_array_new_with_free_func(g_free);
    MilterInboundSections *sections = g_new(MilterInboundSections, 1);
    const GPtrArray *all = config->inbound_sections;

    for (unsigned i = 0; i < from->likely->len; i++) {
        g_autoptr(ConfigPerson) author = milter_people_find(plan->gateway->people, from->likely->pdata[i]);

        for (unsigned k = 0; k < author->followed; k++) {
            g_ptr_array_add(authors, text_fold(config_person_address(author, k)));
            g_ptr_array_add(loose_authors, text_fold_loosely(config_person_address(author, k)));
        }
    }
    *sections = (MilterInboundSections){plan,
                                        all,
                                        authors->len,
                                        from->incomplete,
                                        g_new(bool, all->len),
                                        g_malloc0_n(all->len, authors->len)};
    for (unsigned i = 0; i < all->len; i++) {
        const ConfigInbound *section = all->pdata[i];

        sections->by_envelope[i] = config_person_is_named(sender, section->from);
        if (authors->len > 0)
            match_authors(section, authors, loose_authors, &sections->by_author[(size_t)i * authors->len]);
    }
    return sections;
}

void milter_inbound_sections_free(MilterInboundSections *sections)
{
    g_free(sections->by_envelope);
    g_free(sections->by_author);
    g_free(sections);
}

/* For one of the recipient's addresses. */
static GPtrArray *sections_for(const MilterInboundSections *sections, const ConfigPerson *recipient,
                               unsigned index)
{
    g_autofree bool *has_section = g_new0(bool, sections->authors);
    GPtrArray *found = g_ptr_array_new();
    bool envelope_has_section = false;
    unsigned authors_with_section = 0;

    for (unsigned i = 0; i < sections->all->len; i++) {
        const ConfigInbound *section = sections->all->pdata[i];

        if (section->to && !config_any_matches(section->to, config_person_address(recipient, index)))
            continue;

        bool applies = sections->incomplete || (sections->by_envelope[i] && !envelope_has_section);
        envelope_has_section = envelope_has_section || sections->by_envelope[i];
        for (unsigned k = 0; k < sections->authors; k++) {
            MatchLevel level =
                has_section[k] ? MATCH_NO : sections->by_author[(size_t)i * sections->authors + k];

            applies = applies || level != MATCH_NO;
            if (level == MATCH_YES) {
                has_section[k] = true;
                authors_with_section++;
            }
        }
        if (applies)
            g_ptr_array_add(found, (void *)section);
        if (authors_with_section > 0 && authors_with_section == sections->authors && !sections->incomplete)
            break;
    }
    return found;
}

static unsigned first_line(const GPtrArray *found)
{
    return found->len > 0 ? ((const ConfigInbound *)found->pdata[0])->section.line : G_MAXUINT;
}

/* An earlier section for the mailbox is an exception from a later one that has the mailbox too. So is one for
 * bob+x@ from a later one for bob@. */
static void add_sections(const MilterInboundSections *sections, const ConfigPerson *person, GPtrArray *found)
{
    g_autoptr(GPtrArray) of_mailbox = sections_for(sections, person, person->delivered);

    for (unsigned i = 0; i < person->addresses->len; i++) {
        g_autoptr(GPtrArray) own =
            i == person->delivered ? g_ptr_array_ref(of_mailbox) : sections_for(sections, person, i);

        if (config_person_address(person, i) == person->main && first_line(of_mailbox) < first_line(own))
            continue;
        for (unsigned k = 0; k < own->len; k++) {
            const ConfigInbound *section = own->pdata[k];
            bool counts = i == person->delivered
                || (section->to && config_person_is_named_at(person, i, section->to)
                    && !config_person_is_named_at(person, person->delivered, section->to));

            if (counts && !g_ptr_array_find(found, section, NULL))
                g_ptr_array_add(found, (void *)section);
        }
    }
}

/* Whether a section matches the senders, and does not name the recipient. */
static bool depends_on_aliases(const MilterInboundSections *sections, const ConfigPerson *person)
{
    for (unsigned i = 0; i < sections->all->len; i++) {
        const ConfigInbound *section = sections->all->pdata[i];
        bool has_sender = sections->incomplete || sections->by_envelope[i];

        for (unsigned k = 0; k < sections->authors && !has_sender; k++)
            has_sender = sections->by_author[(size_t)i * sections->authors + k] != MATCH_NO;
        if (has_sender && section->to && !config_person_is_named(person, section->to))
            return true;
    }
    return false;
}

GPtrArray *milter_inbound_sections_for(const MilterInboundSections *sections, const char *recipient,
                                       GError **error)
{
    const ConfigPerson *person = milter_lookup_known_person(sections->plan, recipient);
    bool may_be_more = depends_on_aliases(sections, person);

    if (may_be_more && !(person = milter_lookup_person(sections->plan, recipient, error)))
        return NULL;

    g_autoptr(GPtrArray) members =
        may_be_more ? milter_people_members(sections->plan->gateway->people, person) : NULL;
    GPtrArray *found = g_ptr_array_new();
    add_sections(sections, person, found);
    for (unsigned i = 0; members && i < members->len; i++)
        add_sections(sections, members->pdata[i], found);
    return found;
}
