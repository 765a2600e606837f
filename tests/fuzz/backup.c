/* Fuzzes the decrypted content of a backup: its tar file and its manifest. The same input is also read as the
 * store's record. */
#include "milter/admin/backup/archive.h"
#include "pki/db/record.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

enum {
    BLOCK = 512,
    CHECKSUM = 148,
    CHECKSUM_SIZE = 8,
    MAGIC = 257,
};

void fuzz_setup(void)
{
}

/* Otherwise nearly every change to a header would end at its checksum. */
static void correct_checksum(uint8_t *block)
{
    unsigned sum = 0;

    if (memcmp(block + MAGIC, "ustar", strlen("ustar")) != 0 || block[CHECKSUM] != '0')
        return;
    memset(block + CHECKSUM, ' ', CHECKSUM_SIZE);
    for (size_t i = 0; i < BLOCK; i++)
        sum += block[i];
    g_snprintf((char *)block + CHECKSUM, CHECKSUM_SIZE, "%07o", sum);
}

static void assert_stays_in_place(const char *path, const GPtrArray *entries)
{
    g_autofree char *joined = g_strconcat("/root", path, NULL);
    g_autofree char *normal = g_canonicalize_filename(joined, NULL);

    g_assert_cmpstr(joined, ==, normal);
    for (unsigned i = 0; entries && i < entries->len; i++) {
        const BackupEntry *other = entries->pdata[i];

        g_assert_false(other->kind != BACKUP_FOLDER && g_str_has_prefix(path, other->path)
                       && path[strlen(other->path)] == '/');
    }
}

static void read_as_record(const uint8_t *data, size_t size)
{
    g_autofree char *text = g_strndup(size ? (const char *)data : "", size);
    g_auto(PkiRecord) record = {0};

    if (pki_record_parse(text, &record))
        g_assert_true(pki_record_is_id(record.id) && !strchr(record.store, '\n'));
}

void fuzz_one(const uint8_t *data, size_t size)
{
    g_autofree uint8_t *corrected = g_memdup2(size ? data : (const uint8_t *)"", MAX(size, 1));
    g_auto(BackupArchive) archive = {0};
    GError *error = NULL;

    read_as_record(data, size);
    for (size_t at = 0; at + BLOCK <= size; at += BLOCK)
        correct_checksum(corrected + at);

    g_autoptr(Blob) tar = blob_new_copy(corrected, size);
    if (!fuzz_outcome(backup_archive_read(&archive, tar, &error), &error))
        return;
    assert_stays_in_place(archive.policy, NULL);
    assert_stays_in_place(archive.state, NULL);
    for (unsigned i = 0; i < archive.entries->len; i++) {
        const BackupEntry *entry = archive.entries->pdata[i];

        assert_stays_in_place(entry->path, archive.entries);
        g_assert_true((entry->kind == BACKUP_FILE) == !!entry->content);
        g_assert_true((entry->kind == BACKUP_LINK) == !!entry->target);
    }
    fuzz_has_passed = true;
}
