#include "milter/inbound/inbound_sections.h"

#include "base/address.h"
#include "smime/mime/from.h"

typedef enum {
    MATCH_NO,
    MATCH_LOOSELY, /* if differences that a reader does not notice are ignored */
    MATCH_YES,
} MatchLevel;

struct MilterInboundSections {
    const GPtrArray *all; /* of ConfigInbound */
    unsigned authors;     /* the readings of From */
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

MilterInboundSections *milter_inbound_sections_new(const Config *config, const MilterMessage *message)
{
    g_autoptr(TextReadings) from = smime_from_readings(message->entity, config->local_domains[0]);
    g_autoptr(GPtrArray) authors = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GPtrArray) loose_authors = g_ptr_array_new_with_free_func(g_free);
    MilterInboundSections *sections = g_new(MilterInboundSections, 1);
    const GPtrArray *all = config->inbound_sections;

    for (unsigned i = 0; i < from->likely->len; i++) {
        g_ptr_array_add(authors, text_fold(from->likely->pdata[i]));
        g_ptr_array_add(loose_authors, text_fold_loosely(from->likely->pdata[i]));
    }
    *sections = (MilterInboundSections){all, authors->len, from->incomplete, g_new(bool, all->len),
                                        g_malloc0_n(all->len, authors->len)};
    for (unsigned i = 0; i < all->len; i++) {
        const ConfigInbound *section = all->pdata[i];

        sections->by_envelope[i] = config_any_matches(section->from, message->sender->address);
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

static GPtrArray *sections_for(const MilterInboundSections *sections, const char *recipient)
{
    g_autofree bool *has_section = g_new0(bool, sections->authors);
    GPtrArray *found = g_ptr_array_new();
    bool envelope_has_section = false;
    unsigned authors_with_section = 0;

    for (unsigned i = 0; i < sections->all->len; i++) {
        const ConfigInbound *section = sections->all->pdata[i];

        if (section->to && !config_any_matches(section->to, recipient))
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

/* Most sites deliver bob+x@ to bob@. So the sections for bob@ apply too, unless one for the whole address
 * comes first. */
GPtrArray *milter_inbound_sections_for(const MilterInboundSections *sections, const char *recipient)
{
    g_autofree char *owner = address_without_extension(recipient);
    g_autoptr(GPtrArray) of_owner = owner ? sections_for(sections, owner) : NULL;
    GPtrArray *found = sections_for(sections, recipient);

    if (!of_owner || first_line(found) < first_line(of_owner))
        return found;
    for (unsigned i = 0; i < of_owner->len; i++)
        if (!g_ptr_array_find(found, of_owner->pdata[i], NULL))
            g_ptr_array_add(found, of_owner->pdata[i]);
    return found;
}
