/* Totals the work that one message or key file causes. The limits on single structures multiply with each
 * other (layers, signers, certificates, recipients); these totals do not.
 *
 * A budget belongs to the thread that opened it, so that work is counted wherever it is done. Once overdrawn
 * it refuses all further work, and remembers why: code that only tries something out may drop the error, as
 * the budget's owner asks budget_conclude() before it releases a result. */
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

/* `g_auto(Budget) budget; budget_open(&budget, ...);` It takes the place of the thread's budget until it is
 * closed. */
void budget_open(Budget *budget, const Limits *limits, uint64_t input_size);
void budget_close(Budget *budget);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Budget, budget_close)

/* Those of the open budget, or else the defaults. */
const Limits *budget_limits(void);
/* More input, which allows more passes over content. Fails past max_message_size. */
MUST_USE bool budget_add_input(uint64_t size, GError **error);

/* Before the work. Without an open budget, each amount is held to the default limit on its own. */
MUST_USE bool budget_spend(BudgetKind kind, uint64_t amount, GError **error);
/* Before OpenSSL decodes `size` bytes, which become many times that in its objects. */
MUST_USE bool budget_spend_decoding(size_t size, GError **error);
/* Overdraws the budget for another reason, with ERROR_LIMIT. Always false. */
bool budget_exceed(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* Fails if the budget was overdrawn. */
MUST_USE bool budget_check(GError **error);
/* The outcome of the work, in which an overdraft takes the place of success and of any other error. */
MUST_USE bool budget_conclude(bool done, GError **error);
