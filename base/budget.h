/* The work budget: limits on the total work that one message or key file can cause. The limits on single
 * structures (layers, signers, certificates, recipients) are not enough, because an attacker can multiply
 * them with each other.
 *
 * A budget belongs to the thread that opened it, so any function can count its work without being passed the
 * budget. Once a limit is exceeded, the budget refuses all further work and remembers why. Code that only
 * tries something may therefore ignore the error: the owner of the budget calls budget_final_result() before
 * it uses a result. */
#pragma once

#include "base/error.h"
#include "base/limits.h"

typedef enum {
    BUDGET_STRUCTURE,  /* bytes of memory for the structures around the content */
    BUDGET_CONTENT,    /* bytes hashed or decrypted */
    BUDGET_SIGNATURES, /* public-key verifications */
    BUDGET_ITERATIONS, /* of key derivations */
    BUDGET_FETCHES,    /* of revocation status */
    BUDGET_KINDS,
} BudgetKind;

typedef struct Budget {
    struct Budget *outer;
    Limits limits;
    uint64_t input_size;
    uint64_t spent[BUDGET_KINDS];
    GError *exceeded;
} Budget;

/* Use it as `g_auto(Budget) budget; budget_open(&budget, ...);`. The new budget replaces the thread's current
 * one until it is closed. */
void budget_open(Budget *budget, const Limits *limits, uint64_t input_size);
void budget_close(Budget *budget);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Budget, budget_close)

/* The limits of the thread's budget, or the default limits if it has none. */
const Limits *budget_limits(void);
/* Counts more input, which raises the amount of content that may be hashed and decrypted. Fails if `size` is
 * above max_message_size. */
MUST_USE bool budget_add_input(uint64_t size, GError **error);

/* Call it before doing the work. If the thread has no budget, nothing is added up, and each amount alone is
 * checked against the default limit. */
MUST_USE bool budget_spend(BudgetKind kind, uint64_t amount, GError **error);
/* Call it before OpenSSL decodes `size` bytes. OpenSSL's objects need many times that much memory. */
MUST_USE bool budget_spend_decoding(size_t size, GError **error);
/* Marks the budget as exceeded, for a limit that the caller checks itself. Sets ERROR_LIMIT, and always
 * returns false. */
bool budget_exceed(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* Fails if the budget was exceeded. */
MUST_USE bool budget_check(GError **error);
/* Returns `done` if the budget was not exceeded. Otherwise it fails with the limit's error, which replaces
 * any other error. */
MUST_USE bool budget_final_result(bool done, GError **error);
