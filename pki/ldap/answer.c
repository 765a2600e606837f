#include "pki/ldap/answer.h"

PkiDirectoryAnswer *pki_directory_answer_new(void)
{
    PkiDirectoryAnswer *answer = g_atomic_rc_box_new0(PkiDirectoryAnswer);

    answer->certs = pki_certs_new();
    answer->addresses = g_new0(char *, 1);
    return answer;
}

PkiDirectoryAnswer *pki_directory_answer_ref(PkiDirectoryAnswer *answer)
{
    return g_atomic_rc_box_acquire(answer);
}

static void clear(void *data)
{
    PkiDirectoryAnswer *answer = data;

    g_ptr_array_unref(answer->certs);
    g_clear_error(&answer->certs_error);
    g_strfreev(answer->addresses);
}

void pki_directory_answer_unref(PkiDirectoryAnswer *answer)
{
    g_atomic_rc_box_release_full(answer, clear);
}
