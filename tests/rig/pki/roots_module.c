/* A PKCS #11 module that stands in for NSS's list of roots. Its objects are in a file beside it, which
 * public_ca.py writes: each attribute is its type, its size and its value, and CKA_CLASS begins an object. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <p11-kit/pkcs11.h>
#include <stdio.h>
#include <string.h>

static struct {
    CK_OBJECT_HANDLE object;
    CK_ULONG head[2]; /* the type and the size */
    char value[2048];
} attributes[64];
static size_t count;
static CK_OBJECT_HANDLE objects, searched;
static CK_ATTRIBUTE *wanted;
static CK_ULONG wanted_count;

static CK_RV initialize(void *arguments)
{
    char path[4096];
    Dl_info self;

    dladdr(&count, &self);
    snprintf(path, sizeof path, "%s.objects", self.dli_fname);

    FILE *file = fopen(path, "rb");
    if (!file)
        return CKR_DEVICE_ERROR;
    for (count = objects = 0; fread(attributes[count].head, sizeof(CK_ULONG), 2, file) == 2; count++) {
        fread(attributes[count].value, 1, attributes[count].head[1], file);
        objects += attributes[count].head[0] == CKA_CLASS;
        attributes[count].object = objects;
    }
    fclose(file);
    return CKR_OK;
}

static CK_RV finalize(void *reserved)
{
    return CKR_OK;
}

static CK_RV get_info(CK_INFO *info)
{
    *info = (CK_INFO){.libraryVersion = {9, 12}};
    return CKR_OK;
}

static CK_RV get_slots(CK_BBOOL present, CK_SLOT_ID *slots, CK_ULONG *size)
{
    *slots = *size = 1;
    return CKR_OK;
}

static CK_RV open_session(CK_SLOT_ID slot, CK_FLAGS flags, void *data, CK_NOTIFY notify,
                          CK_SESSION_HANDLE *session)
{
    *session = 1;
    return CKR_OK;
}

static CK_RV end(CK_SESSION_HANDLE session)
{
    return CKR_OK;
}

static size_t find(CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type)
{
    size_t i = 0;

    while (i < count && (attributes[i].object != object || attributes[i].head[0] != type))
        i++;
    return i;
}

static CK_RV get_value(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE object, CK_ATTRIBUTE *one, CK_ULONG size)
{
    size_t i = find(object, one->type);

    if (i == count)
        return CKR_ATTRIBUTE_TYPE_INVALID;
    one->ulValueLen = attributes[i].head[1];
    if (one->pValue)
        memcpy(one->pValue, attributes[i].value, one->ulValueLen);
    return CKR_OK;
}

static CK_RV begin_search(CK_SESSION_HANDLE session, CK_ATTRIBUTE *template, CK_ULONG size)
{
    wanted = template;
    wanted_count = size;
    searched = 0;
    return CKR_OK;
}

static int matches(CK_OBJECT_HANDLE object)
{
    for (const CK_ATTRIBUTE *each = wanted; each < wanted + wanted_count; each++) {
        size_t i = find(object, each->type);

        if (i == count || memcmp(attributes[i].value, each->pValue, each->ulValueLen) != 0)
            return 0;
    }
    return 1;
}

static CK_RV search(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE *found, CK_ULONG room, CK_ULONG *size)
{
    for (*size = 0; *size < room && searched < objects;)
        if (matches(++searched))
            found[(*size)++] = searched;
    return CKR_OK;
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST **list)
{
    static CK_FUNCTION_LIST functions = {
        .version = {2, 40},
        .C_Initialize = initialize,
        .C_Finalize = finalize,
        .C_GetInfo = get_info,
        .C_GetSlotList = get_slots,
        .C_OpenSession = open_session,
        .C_CloseSession = end,
        .C_GetAttributeValue = get_value,
        .C_FindObjectsInit = begin_search,
        .C_FindObjects = search,
        .C_FindObjectsFinal = end,
    };

    *list = &functions;
    return CKR_OK;
}
