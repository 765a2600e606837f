#include "milter/gateway/plan.h"

static void step_clear(void *data)
{
    MilterStep *step = data;

    g_free(step->address);
    g_free(step->signing.why_not);
    g_free(step->encryption.why_not);
}

MilterPlan *milter_plan_new(const MilterGateway *gateway, const MilterMessage *message)
{
    MilterPlan *plan = g_new(MilterPlan, 1);

    *plan =
        (MilterPlan){gateway, message, time(NULL), .steps = g_array_new(false, false, sizeof(MilterStep))};
    g_array_set_clear_func(plan->steps, step_clear);
    for (unsigned i = 0; i < message->recipients->len; i++)
        g_array_append_vals(plan->steps, &(MilterStep){message->recipients->pdata[i], .index = i}, 1);
    return plan;
}

void milter_plan_free(MilterPlan *plan)
{
    g_free(plan->author);
    g_free(plan->limit);
    g_array_unref(plan->steps);
    g_clear_pointer(&plan->fetched, g_hash_table_unref);
    g_free(plan);
}

MilterStep *milter_plan_step(const MilterPlan *plan, unsigned index)
{
    return &g_array_index(plan->steps, MilterStep, index);
}

static void withdraw(MilterKeyChoice *choice, const char *why)
{
    if (choice->profile)
        *choice = (MilterKeyChoice){
            .demand = choice->demand, .cause = MILTER_CAUSE_LIMIT, .why_not = g_strdup(why)};
}

void milter_plan_exceed(MilterPlan *plan, const char *limit)
{
    g_free(plan->limit);
    plan->limit = g_strdup(limit);
    for (unsigned i = 0; i < plan->steps->len; i++) {
        MilterStep *step = milter_plan_step(plan, i);

        /* Under if-possible too: a sender must not get plaintext to a known key by making the mail larger. */
        if (step->encryption.profile)
            step->encryption.demand = CONFIG_REQUIRED;
        withdraw(&step->signing, limit);
        withdraw(&step->encryption, limit);
    }
}

static bool is_unmet(const MilterKeyChoice *choice)
{
    return choice->demand == CONFIG_REQUIRED && !choice->profile;
}

MilterAction milter_step_action(const MilterStep *step)
{
    if (is_unmet(&step->signing) || is_unmet(&step->encryption))
        return MILTER_ACTION_REJECT;
    if (step->encryption.profile)
        return step->signing.entry ? MILTER_ACTION_SIGN_ENCRYPT : MILTER_ACTION_ENCRYPT;
    return step->signing.entry ? MILTER_ACTION_SIGN : MILTER_ACTION_PASS;
}

MilterCause milter_step_cause(const MilterStep *step)
{
    if (is_unmet(&step->signing) && !is_unmet(&step->encryption))
        return step->signing.cause;
    return step->encryption.cause ? step->encryption.cause : step->signing.cause;
}

CmsCadesLevel milter_step_level(const MilterStep *step)
{
    return step->signing.entry ? MAX(step->terms->cades.level, step->signing.profile->least_cades)
                               : CMS_CADES_NONE;
}

char *milter_step_refusal(const MilterStep *step)
{
    bool encryption = is_unmet(&step->encryption);

    if (!encryption && !is_unmet(&step->signing))
        return NULL;

    g_autofree char *doubt = milter_step_doubt(step);
    return g_strdup_printf("<%s>: rule \"%s\" requires %s, but %s%s%s", step->recipient->address,
                           step->rule->section.name, encryption ? "encryption" : "a signature",
                           encryption ? step->encryption.why_not : step->signing.why_not, doubt ? "; " : "",
                           doubt ? doubt : "");
}

char *milter_step_doubt(const MilterStep *step)
{
    return step->doubt ? g_strdup_printf(
               "the rule matched by doubt, as the %s field can be read in several ways", step->doubt)
                       : NULL;
}
