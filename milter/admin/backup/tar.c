#include "milter/admin/backup/tar.h"

#include <inttypes.h>
#include <string.h>

enum {
    BLOCK = 512,
    MAX_EXTENSION = 16384,
    MAX_OCTAL_ID = 07777777,
    EXTENSION = 'x', /* the type of a header whose records apply to the next entry */
};

#define MAX_OCTAL_TIME INT64_C(077777777777)

typedef struct {
    char name[100], mode[8], uid[8], gid[8], size[12], modified[12], checksum[8], type, target[100];
    char magic[6], version[2], user[32], group[32], device[16], prefix[155], padding[12];
} Header;

G_STATIC_ASSERT(sizeof(Header) == BLOCK);

static const char *const role_names[] = {[BACKUP_PARENT] = "parent", [BACKUP_SHARED] = "shared"};
static const char zeros[BLOCK];

static void entry_free(void *data)
{
    BackupEntry *entry = data;

    g_free(entry->path);
    g_free(entry->user);
    g_free(entry->group);
    g_free(entry->target);
    g_clear_pointer(&entry->content, blob_unref);
    g_free(entry);
}

GPtrArray *backup_entries_new(void)
{
    return g_ptr_array_new_with_free_func(entry_free);
}

BackupEntry *backup_entries_add(GPtrArray *entries, const char *path, BackupKind kind)
{
    BackupEntry *entry = g_new(BackupEntry, 1);

    *entry = (BackupEntry){g_strdup(path), kind, .user = g_strdup(""), .group = g_strdup("")};
    g_ptr_array_add(entries, entry);
    return entry;
}

static uint64_t padding_after(uint64_t size)
{
    return (BLOCK - size % BLOCK) % BLOCK;
}

static unsigned checksum_of(Header header)
{
    unsigned sum = 0;

    memset(header.checksum, ' ', sizeof header.checksum);
    for (size_t i = 0; i < BLOCK; i++)
        sum += ((const uint8_t *)&header)[i];
    return sum;
}

#define PUT_OCTAL(field, number)                                                                             \
    g_snprintf(field, sizeof(field), "%0*" PRIo64, (int)sizeof(field) - 1, (uint64_t)(number))

static void write_header(Header *header, char type, uint64_t size, Sink *out)
{
    header->type = type;
    PUT_OCTAL(header->size, size);
    memcpy(header->magic, "ustar", sizeof header->magic);
    memset(header->version, '0', sizeof header->version);
    PUT_OCTAL(header->checksum, checksum_of(*header));
    sink_write(out, header, BLOCK);
}

/* A record is "LENGTH KEY=VALUE\n". The length counts its own digits, of which we always write four. */
static void add_record(GString *records, const char *key, const char *value)
{
    g_string_append_printf(records, "%04zu %s=%s\n", strlen("0000 =\n") + strlen(key) + strlen(value), key,
                           value);
}

static void put_text(char *field, size_t size, GString *records, const char *key, const char *text)
{
    if (g_strlcpy(field, text, size) >= size)
        add_record(records, key, text);
}

static uint32_t fitting_id(GString *records, const char *key, uint32_t id)
{
    char digits[16];

    if (id <= MAX_OCTAL_ID)
        return id;
    g_snprintf(digits, sizeof digits, "%" PRIu32, id);
    add_record(records, key, digits);
    return 0;
}

void backup_tar_write(const BackupEntry *entry, Sink *out)
{
    g_autoptr(GString) records = g_string_new(NULL);
    uint64_t size = entry->content ? blob_size(entry->content) : 0;
    Header header = {0};

    put_text(header.name, sizeof header.name, records, "path", entry->path + 1);
    put_text(header.target, sizeof header.target, records, "linkpath", entry->target ? entry->target : "");
    put_text(header.user, sizeof header.user, records, "uname", entry->user);
    put_text(header.group, sizeof header.group, records, "gname", entry->group);
    PUT_OCTAL(header.mode, entry->mode);
    PUT_OCTAL(header.uid, fitting_id(records, "uid", entry->uid));
    PUT_OCTAL(header.gid, fitting_id(records, "gid", entry->gid));
    PUT_OCTAL(header.modified, CLAMP(entry->modified, 0, MAX_OCTAL_TIME));
    if (role_names[entry->role])
        add_record(records, "comment", role_names[entry->role]);
    if (records->len > 0) {
        Header extension = header;

        write_header(&extension, EXTENSION, records->len, out);
        sink_write(out, records->str, records->len);
        sink_write(out, zeros, padding_after(records->len));
    }
    write_header(&header, (char)entry->kind, size, out);
    if (entry->content)
        blob_write(entry->content, out);
    sink_write(out, zeros, padding_after(size));
}

void backup_tar_write_end(Sink *out)
{
    sink_write(out, zeros, BLOCK);
    sink_write(out, zeros, BLOCK);
}

typedef struct {
    Blob *tar;
    uint64_t offset;
    GHashTable *records; /* from key to value, for the next entry */
} Reader;

static bool fail_damaged(const char *what, GError **error)
{
    return fail(error, ERROR_MALFORMED, "its tar file is damaged: %s", what);
}

/* Returns the next `size` bytes, and moves to the start of the next block. */
static Blob *take(Reader *in, uint64_t size, GError **error)
{
    uint64_t start = in->offset;

    if (size + padding_after(size) > blob_size(in->tar) - start) {
        fail_damaged("it ends too early", error);
        return NULL;
    }
    in->offset += size + padding_after(size);
    return blob_slice(in->tar, start, size);
}

static bool get_octal(const char *field, size_t size, guint64 *number)
{
    g_autofree char *text = g_strndup(field, size);

    return g_ascii_string_to_unsigned(g_strstrip(text), 8, 0, G_MAXUINT64, number, NULL);
}

#define GET_OCTAL(field, number) get_octal(field, sizeof(field), number)

static bool read_records(Reader *in, const Blob *content, GError **error)
{
    g_autoptr(GBytes) bytes = blob_load(content, error);

    if (!bytes)
        return false;

    size_t left = g_bytes_get_size(bytes);
    const char *text = left > 0 ? g_bytes_get_data(bytes, NULL) : "";
    if (strlen(text) != left)
        return fail_damaged("an extended header has a NUL byte", error);
    while (left > 0) {
        size_t digits = strspn(text, G_CSET_DIGITS), length = g_ascii_strtoull(text, NULL, 10);
        const char *equals = strchr(text, '=');

        if (text[digits] != ' ' || length > left || !equals || (size_t)(equals - text) + 2 > length
            || text[length - 1] != '\n')
            return fail_damaged("an extended header is wrong", error);

        const char *key = text + digits + 1;
        g_hash_table_insert(in->records, g_strndup(key, equals - key),
                            g_strndup(equals + 1, length - (equals - text) - 2));
        text += length;
        left -= length;
    }
    return true;
}

static char *get_text(const Reader *in, const char *key, const char *field, size_t size)
{
    const char *extended = g_hash_table_lookup(in->records, key);

    return extended ? g_strdup(extended) : g_strndup(field, size);
}

static bool get_id(const Reader *in, const char *key, const char field[8], uint32_t *id)
{
    const char *extended = g_hash_table_lookup(in->records, key);
    guint64 number = 0;
    bool valid = extended ? g_ascii_string_to_unsigned(extended, 10, 0, G_MAXUINT32 - 1, &number, NULL)
                          : get_octal(field, 8, &number);

    *id = (uint32_t)number;
    return valid;
}

/* Other programs write a slash after a folder's name. */
static char *get_path(const Reader *in, const Header *header)
{
    g_autofree char *prefix =
        g_strndup(header->prefix, g_hash_table_contains(in->records, "path") ? 0 : sizeof header->prefix);
    g_autofree char *name = get_text(in, "path", header->name, sizeof header->name);

    if (header->type == BACKUP_FOLDER && g_str_has_suffix(name, "/"))
        name[strlen(name) - 1] = '\0';
    return g_strconcat("/", prefix, *prefix ? "/" : "", name, NULL);
}

static bool read_entry(Reader *in, const Header *header, Blob *content, GPtrArray *entries, GError **error)
{
    g_autofree char *path = get_path(in, header);
    const char *comment = g_hash_table_lookup(in->records, "comment");
    guint64 mode, modified;

    if (header->type != BACKUP_FILE && header->type != BACKUP_FOLDER && header->type != BACKUP_LINK)
        return fail(error, ERROR_MALFORMED, "its entry \"%s\" is not a file, a folder or a symbolic link",
                    path + 1);
    if (entries->len == BACKUP_MAX_ENTRIES)
        return fail(error, ERROR_LIMIT, "it has more than %d entries", BACKUP_MAX_ENTRIES);

    BackupEntry *entry = backup_entries_add(entries, path, (BackupKind)header->type);
    if (!GET_OCTAL(header->mode, &mode) || !GET_OCTAL(header->modified, &modified)
        || !get_id(in, "uid", header->uid, &entry->uid) || !get_id(in, "gid", header->gid, &entry->gid))
        return fail_damaged("a header has a wrong number", error);
    entry->mode = mode & 07777;
    entry->modified = (int64_t)modified;
    g_free(entry->user);
    g_free(entry->group);
    entry->user = get_text(in, "uname", header->user, sizeof header->user);
    entry->group = get_text(in, "gname", header->group, sizeof header->group);
    if (entry->kind == BACKUP_FILE)
        entry->content = blob_ref(content);
    if (entry->kind == BACKUP_LINK)
        entry->target = get_text(in, "linkpath", header->target, sizeof header->target);
    for (BackupRole role = BACKUP_PARENT; role <= BACKUP_SHARED; role++)
        if (g_strcmp0(comment, role_names[role]) == 0)
            entry->role = role;
    g_hash_table_remove_all(in->records);
    return true;
}

static bool read_member(Reader *in, const Header *header, GPtrArray *entries, GError **error)
{
    guint64 checksum, size;

    if (memcmp(header->magic, "ustar", sizeof header->magic) != 0 || !GET_OCTAL(header->checksum, &checksum)
        || checksum != checksum_of(*header) || !GET_OCTAL(header->size, &size))
        return fail_damaged("a header is wrong", error);
    if (header->type == EXTENSION && (size > MAX_EXTENSION || g_hash_table_size(in->records) > 0))
        return fail_damaged("the extended header of an entry is too long", error);

    g_autoptr(Blob) content = take(in, size, error);
    return content
        && (header->type == EXTENSION ? read_records(in, content, error)
                                      : read_entry(in, header, content, entries, error));
}

GPtrArray *backup_tar_read(Blob *tar, GError **error)
{
    g_autoptr(GPtrArray) entries = backup_entries_new();
    g_autoptr(GHashTable) records = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);

    for (Reader in = {tar, 0, records};;) {
        g_autoptr(Blob) block = take(&in, BLOCK, error);
        Header header;

        if (!block || !blob_read(block, 0, &header, BLOCK, error))
            return NULL;
        if (memcmp(&header, zeros, BLOCK) == 0)
            return g_steal_pointer(&entries);
        if (!read_member(&in, &header, entries, error))
            return NULL;
    }
}
