#include "pki/trust/roots_module.h"

#include <dlfcn.h>
#include <errno.h>
#include <p11-kit/pkcs11.h>
#include <p11-kit/pkcs11x.h>
#include <sys/stat.h>
#include <unistd.h>

#define SYSTEM_MODULE "libnssckbi.so"

enum {
    MAX_SLOTS = 64,
    MAX_OBJECTS = 4096,
    MAX_VALUE_SIZE = 64 << 10,
};

typedef struct {
    CK_FUNCTION_LIST *calls;
    CK_SESSION_HANDLE handle;
    CK_RV failure; /* the first one */
} Session;

static void listed_clear(void *data)
{
    PkiListed *listed = data;

    g_bytes_unref(listed->der);
    X509_NAME_free(listed->subject);
    X509_NAME_free(listed->issuer);
    ASN1_INTEGER_free(listed->serial);
}

static GArray *listed_array_new(void)
{
    GArray *array = g_array_new(false, false, sizeof(PkiListed));

    g_array_set_clear_func(array, listed_clear);
    return array;
}

static bool succeeds(Session *session, CK_RV result)
{
    if (session->failure == CKR_OK)
        session->failure = result;
    return result == CKR_OK;
}

/* NULL if the object does not have the attribute. */
static GBytes *read_value(Session *session, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type)
{
    CK_ATTRIBUTE attribute = {type};
    CK_RV result = session->calls->C_GetAttributeValue(session->handle, object, &attribute, 1);

    if (result == CKR_ATTRIBUTE_TYPE_INVALID || !succeeds(session, result)
        || !succeeds(session, attribute.ulValueLen > MAX_VALUE_SIZE ? CKR_DATA_LEN_RANGE : CKR_OK))
        return NULL;

    g_autofree void *value = attribute.pValue = g_malloc0(attribute.ulValueLen + 1);
    return succeeds(session, session->calls->C_GetAttributeValue(session->handle, object, &attribute, 1))
        ? g_bytes_new(value, attribute.ulValueLen)
        : NULL;
}

/* For an attribute that the object must have. */
static void *read_der(Session *session, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type,
                      const ASN1_ITEM *item)
{
    g_autoptr(GBytes) value = read_value(session, object, type);
    size_t size = 0;
    const uint8_t *der = value ? g_bytes_get_data(value, &size) : NULL;
    void *parsed = der ? ASN1_item_d2i(NULL, &der, (long)size, item) : NULL;

    succeeds(session, parsed ? CKR_OK : CKR_ATTRIBUTE_VALUE_INVALID);
    return parsed;
}

/* Of CK_OBJECT_HANDLE. */
static GArray *find_objects(Session *session, CK_ATTRIBUTE *template, CK_ULONG size)
{
    GArray *objects = g_array_new(false, false, sizeof(CK_OBJECT_HANDLE));
    CK_OBJECT_HANDLE object;
    CK_ULONG count;

    if (!succeeds(session, session->calls->C_FindObjectsInit(session->handle, template, size)))
        return objects;
    while (succeeds(session, session->calls->C_FindObjects(session->handle, &object, 1, &count)) && count > 0
           && succeeds(session, objects->len < MAX_OBJECTS ? CKR_OK : CKR_DATA_LEN_RANGE))
        g_array_append_val(objects, object);
    succeeds(session, session->calls->C_FindObjectsFinal(session->handle));
    return objects;
}

static GArray *find_trust_objects(Session *session, CK_ULONG trust)
{
    CK_OBJECT_CLASS class = CKO_NSS_TRUST;
    CK_ATTRIBUTE template[] = {{CKA_CLASS, &class, sizeof class},
                               {CKA_TRUST_EMAIL_PROTECTION, &trust, sizeof trust}};

    return find_objects(session, template, G_N_ELEMENTS(template));
}

/* The value is the text of a UTCTime, or the byte CK_FALSE. With a date that cannot be read, the root is
 * trusted for nothing. */
static int64_t read_distrust_date(Session *session, CK_OBJECT_HANDLE cert)
{
    g_autoptr(GBytes) value = read_value(session, cert, CKA_NSS_EMAIL_DISTRUST_AFTER);
    size_t size = 0;
    const char *data = value ? g_bytes_get_data(value, &size) : NULL;

    if (size == 0 || (size == 1 && data[0] == CK_FALSE))
        return INT64_MAX;

    g_autofree char *text = g_strndup(data, size);
    ASN1_TIME *date = ASN1_TIME_new();
    int64_t time = date && ASN1_TIME_set_string(date, text) ? pki_time(date) : 0;
    ASN1_TIME_free(date);
    return time;
}

/* A trust object names its certificate by the SHA-1 hash. */
static GHashTable *read_trusted_hashes(Session *session)
{
    g_autoptr(GArray) objects = find_trust_objects(session, CKT_NSS_TRUSTED_DELEGATOR);
    GHashTable *hashes =
        g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, NULL);

    for (unsigned i = 0; i < objects->len; i++) {
        GBytes *hash = read_value(session, g_array_index(objects, CK_OBJECT_HANDLE, i), CKA_CERT_SHA1_HASH);

        if (hash)
            g_hash_table_add(hashes, hash);
    }
    return hashes;
}

static GBytes *sha1(GBytes *der)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    unsigned size;

    if (!EVP_Digest(g_bytes_get_data(der, NULL), g_bytes_get_size(der), digest, &size, EVP_sha1(), NULL))
        g_error("out of memory");
    return g_bytes_new(digest, size);
}

static void read_trusted(Session *session, GArray *trusted)
{
    g_autoptr(GHashTable) hashes = read_trusted_hashes(session);
    CK_OBJECT_CLASS class = CKO_CERTIFICATE;
    g_autoptr(GArray) certs = find_objects(session, &(CK_ATTRIBUTE){CKA_CLASS, &class, sizeof class}, 1);

    for (unsigned i = 0; i < certs->len; i++) {
        CK_OBJECT_HANDLE cert = g_array_index(certs, CK_OBJECT_HANDLE, i);
        g_autoptr(GBytes) der = read_value(session, cert, CKA_VALUE);
        g_autoptr(GBytes) hash = der ? sha1(der) : NULL;

        if (!hash || !g_hash_table_remove(hashes, hash))
            continue;

        PkiListed root = {g_steal_pointer(&der),
                          read_der(session, cert, CKA_SUBJECT, ASN1_ITEM_rptr(X509_NAME)),
                          read_distrust_date(session, cert)};
        g_array_append_val(trusted, root);
    }
}

/* The module need not have the certificate of such an object, so it is named by issuer and serial number. */
static void read_distrusted(Session *session, GArray *distrusted)
{
    g_autoptr(GArray) objects = find_trust_objects(session, CKT_NSS_NOT_TRUSTED);

    for (unsigned i = 0; i < objects->len; i++) {
        CK_OBJECT_HANDLE object = g_array_index(objects, CK_OBJECT_HANDLE, i);
        PkiListed listed = {.issuer = read_der(session, object, CKA_ISSUER, ASN1_ITEM_rptr(X509_NAME)),
                            .serial =
                                read_der(session, object, CKA_SERIAL_NUMBER, ASN1_ITEM_rptr(ASN1_INTEGER))};

        g_array_append_val(distrusted, listed);
    }
}

static CK_RV read_slots(CK_FUNCTION_LIST *calls, PkiRootsModule *module)
{
    Session session = {calls};
    CK_SLOT_ID slots[MAX_SLOTS];
    CK_ULONG count = MAX_SLOTS;
    CK_INFO info;

    if (!succeeds(&session, calls->C_GetInfo(&info))
        || !succeeds(&session, calls->C_GetSlotList(CK_TRUE, slots, &count)))
        return session.failure;
    module->major = info.libraryVersion.major;
    module->minor = info.libraryVersion.minor;
    for (CK_ULONG i = 0; i < count; i++) {
        if (!succeeds(&session,
                      calls->C_OpenSession(slots[i], CKF_SERIAL_SESSION, NULL, NULL, &session.handle)))
            break;
        read_trusted(&session, module->trusted);
        read_distrusted(&session, module->distrusted);
        calls->C_CloseSession(session.handle);
    }
    ERR_clear_error();
    return session.failure;
}

/* The module is in the system's folder for libraries, where GLib is too, or in NSS's subfolder. */
static char *find_system_module(GError **error)
{
    static const char *const subfolders[] = {"", "nss"};
    Dl_info library;
    g_autofree char *folder = dladdr((void *)g_path_get_dirname, &library)
        ? g_path_get_dirname(library.dli_fname)
        : g_strdup("/usr/lib");

    for (size_t i = 0; i < G_N_ELEMENTS(subfolders); i++) {
        g_autofree char *path = g_build_filename(folder, subfolders[i], SYSTEM_MODULE, NULL);

        if (access(path, F_OK) == 0)
            return g_steal_pointer(&path);
    }
    return fail_null(error, ERROR_USAGE,
                     "Mozilla's list of roots, " SYSTEM_MODULE ", is not in %s; install the package libnss3",
                     folder);
}

static bool check_file(const char *path, GError **error)
{
    struct stat file;

    if (stat(path, &file) != 0)
        return fail(error, ERROR_USAGE,
                    "cannot read %s: %s; Mozilla's module, " SYSTEM_MODULE ", is in the package libnss3",
                    path, g_strerror(errno));
    return !(file.st_mode & S_IWOTH)
        || fail(error, ERROR_USAGE,
                "%s is program code, and every user can change it; run \"chmod o-w\" on it", path);
}

static CK_RV read_loaded(CK_C_GetFunctionList get_functions, PkiRootsModule *module)
{
    CK_FUNCTION_LIST *calls;
    CK_RV result = get_functions(&calls);

    if (result == CKR_OK)
        result = calls->C_Initialize(&(CK_C_INITIALIZE_ARGS){.flags = CKF_OS_LOCKING_OK});
    if (result != CKR_OK)
        return result;
    result = read_slots(calls, module);
    calls->C_Finalize(NULL);
    return result;
}

/* NSS's module needs the library NSPR, which would leak its memory each time that it is unloaded. */
static void keep_nspr_loaded(void)
{
    void *nspr = dlopen("libnspr4.so", RTLD_NOW | RTLD_NOLOAD | RTLD_NODELETE);

    if (nspr)
        dlclose(nspr);
}

/* p11-kit's loader is not used: it keeps a module loaded, so a reload would not see an upgraded list. */
static bool read_module(PkiRootsModule *module, GError **error)
{
    void *library = dlopen(module->path, RTLD_NOW | RTLD_LOCAL);

    if (!library)
        return fail(error, ERROR_USAGE, "%s cannot be loaded as a PKCS #11 module: %s", module->path,
                    dlerror());

    CK_C_GetFunctionList get_functions = (CK_C_GetFunctionList)dlsym(library, "C_GetFunctionList");
    CK_RV result = get_functions ? read_loaded(get_functions, module) : CKR_OK;
    keep_nspr_loaded();
    dlclose(library);
    if (!get_functions)
        return fail(error, ERROR_USAGE, "%s is a library, but not a PKCS #11 module", module->path);
    if (result != CKR_OK)
        return fail(error, ERROR_USAGE, "the roots in %s cannot be read: PKCS #11 error 0x%lx", module->path,
                    result);
    return module->trusted->len > 0
        || fail(error, ERROR_USAGE, "%s has no root that is trusted for e-mail", module->path);
}

bool pki_roots_module_read(PkiRootsModule *module, const char *path, GError **error)
{
    static GMutex lock; /* a module's state belongs to the whole process */
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&lock);

    *module = (PkiRootsModule){.trusted = listed_array_new(), .distrusted = listed_array_new()};
    module->path = path ? g_canonicalize_filename(path, NULL) : find_system_module(error);
    return module->path && check_file(module->path, error) && read_module(module, error);
}

void pki_roots_module_clear(PkiRootsModule *module)
{
    g_free(module->path);
    g_array_unref(module->trusted);
    g_array_unref(module->distrusted);
}
