#include "base/budget.h"

#include <inttypes.h>

enum {
    DECODED_SIZE_FACTOR = 16,
    MIN_PASS_SIZE = 4 << 20, /* so that a short message can still hash its certificates and CRLs */
};

static _Thread_local Budget *current;

void budget_open(Budget *budget, const Limits *limits, uint64_t input_size)
{
    *budget = (Budget){current, *limits, input_size};
    current = budget;
}

void budget_close(Budget *budget)
{
    g_assert(budget == current);
    current = budget->outer;
    g_clear_error(&budget->exceeded);
}

const Limits *budget_limits(void)
{
    return current ? &current->limits : &limits_default;
}

bool budget_check(GError **error)
{
    return !current || !current->exceeded || fail(error, ERROR_LIMIT, "%s", current->exceeded->message);
}

bool budget_final_result(bool done, GError **error)
{
    if (budget_check(NULL))
        return done;
    g_clear_error(error);
    return budget_check(error);
}

bool budget_exceed(GError **error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *reason = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    if (current && !current->exceeded)
        error_set(&current->exceeded, ERROR_LIMIT, "%s", reason);
    return fail(error, ERROR_LIMIT, "%s", reason);
}

bool budget_add_input(uint64_t size, GError **error)
{
    if (!current)
        return true;
    current->input_size += size;
    return size <= current->limits.message_size
        || budget_exceed(error, "the input is larger than %" PRIu64 " bytes (max_message_size)",
                         current->limits.message_size);
}

static bool check_total(BudgetKind kind, uint64_t total, GError **error)
{
    const Limits *limits = budget_limits();

    switch (kind) {
    case BUDGET_STRUCTURE:
        return total <= limits->structure_size
            || budget_exceed(error,
                             "the message's structures, not counting its content, take more than %" PRIu64
                             " bytes (max_structure_size)",
                             limits->structure_size);
    case BUDGET_CONTENT:
        return !current || (double)total <= (double)MAX(current->input_size, MIN_PASS_SIZE) * limits->passes
            || budget_exceed(
                error,
                "hashing and decrypting take more than %u passes over the content (max_content_passes)",
                limits->passes);
    case BUDGET_SIGNATURES:
        return total <= limits->signature_checks
            || budget_exceed(error, "more than %u signatures to check (max_signature_checks)",
                             limits->signature_checks);
    case BUDGET_ITERATIONS:
        return total <= limits->iterations
            || budget_exceed(error, "the password takes more than %u iterations in all (max_kdf_iterations)",
                             limits->iterations);
    default:
        return total <= limits->fetches
            || budget_exceed(error, "more than %u requests for revocation status (max_revocation_fetches)",
                             limits->fetches);
    }
}

bool budget_spend(BudgetKind kind, uint64_t amount, GError **error)
{
    return budget_check(error) && check_total(kind, current ? current->spent[kind] += amount : amount, error);
}

bool budget_spend_decoding(size_t size, GError **error)
{
    return budget_spend(BUDGET_STRUCTURE, (uint64_t)size * DECODED_SIZE_FACTOR, error);
}
