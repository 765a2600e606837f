/* Tells ThreadSanitizer about the locks in GLib and OpenSSL. These libraries synchronise with futexes and
 * atomics in code that the sanitizer does not see. The functions here replace theirs, call the originals, and
 * report the ordering that each one guarantees. */
#include <dlfcn.h>
#include <gmime/gmime.h>
#include <openssl/x509.h>
#include <stdbool.h>

void acquire(void *address) __asm__("__tsan_acquire");
void release(void *address) __asm__("__tsan_release");

/* dlsym() takes a lock, so each function is looked up only once. */
#define REAL(name)                                                                                           \
    ({                                                                                                       \
        static void *found;                                                                                  \
        if (!__atomic_load_n(&found, __ATOMIC_RELAXED))                                                      \
            __atomic_store_n(&found, dlsym(RTLD_NEXT, #name), __ATOMIC_RELAXED);                             \
        (__typeof__(&(name)))__atomic_load_n(&found, __ATOMIC_RELAXED);                                      \
    })

/* Set for the control run, in which the sanitizer sees no locks and so must report races. */
static bool locks_are_hidden;

__attribute__((constructor)) static void start(void)
{
    locks_are_hidden = g_getenv("RACES_HIDE_LOCKS");
    /* GObject initialises a class at its first use, with atomics in calls that we cannot replace. So do that
     * before any thread starts. */
    g_type_class_ref(INTERNET_ADDRESS_TYPE_MAILBOX);
    g_type_class_ref(INTERNET_ADDRESS_TYPE_GROUP);
    /* The same goes for the locks that GLib creates for the first error and the first container variant. */
    g_error_free(g_error_new_literal(G_FILE_ERROR, 0, ""));
    g_variant_unref(g_variant_ref_sink(g_variant_new_bytestring("")));
}

static void locked(GMutex *mutex)
{
    if (!locks_are_hidden)
        acquire(mutex);
}

void g_mutex_lock(GMutex *mutex)
{
    REAL(g_mutex_lock)(mutex);
    locked(mutex);
}

void g_mutex_unlock(GMutex *mutex)
{
    release(mutex);
    REAL(g_mutex_unlock)(mutex);
}

void g_cond_wait(GCond *cond, GMutex *mutex)
{
    release(mutex);
    REAL(g_cond_wait)(cond, mutex);
    locked(mutex);
}

gboolean g_cond_wait_until(GCond *cond, GMutex *mutex, gint64 end_time)
{
    release(mutex);
    gboolean signalled = REAL(g_cond_wait_until)(cond, mutex, end_time);
    locked(mutex);
    return signalled;
}

GQuark g_quark_from_string(const char *string)
{
    static GMutex like_glibs_own;

    g_mutex_lock(&like_glibs_own);
    GQuark quark = REAL(g_quark_from_string)(string);
    g_mutex_unlock(&like_glibs_own);
    return quark;
}

/* Only the thread that drops the last reference is guaranteed to see what the other threads did. */
static _Thread_local GDestroyNotify clear_box;

static void clear_after_others(void *box)
{
    acquire(box);
    if (clear_box)
        clear_box(box);
}

void g_atomic_rc_box_release_full(void *mem_block, GDestroyNotify clear_func)
{
    release(mem_block);
    clear_box = clear_func;
    REAL(g_atomic_rc_box_release_full)(mem_block, clear_after_others);
}

/* The same is true of a certificate that threads share. OpenSSL does not say which reference is the last, so
 * every call counts as the last. */
void X509_free(X509 *a)
{
    if (a) {
        release(a);
        acquire(a);
    }
    REAL(X509_free)(a);
}
