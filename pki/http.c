#include "pki/http.h"

#include <curl/curl.h>

enum {
    CONNECT_SECONDS = 5,
    MAX_REDIRECTS = 3,
    MAX_URL_SIZE = 2048,
    HTTP_OK = 200,
};

typedef struct {
    const PkiHttpJob *job;
    GByteArray *body;
} Transfer;

bool pki_http_is_url(const char *text)
{
    return g_str_is_ascii(text) && strlen(text) <= MAX_URL_SIZE
        && (g_ascii_strncasecmp(text, "http://", 7) == 0 || g_ascii_strncasecmp(text, "https://", 8) == 0);
}

static size_t receive(char *data, G_GNUC_UNUSED size_t one, size_t size, void *pointer)
{
    Transfer *transfer = pointer;

    if (size > transfer->job->max_size - transfer->body->len)
        return 0;
    g_byte_array_append(transfer->body, (const uint8_t *)data, size);
    return size;
}

static int is_cancelled(void *pointer, G_GNUC_UNUSED curl_off_t to_get, G_GNUC_UNUSED curl_off_t got,
                        G_GNUC_UNUSED curl_off_t to_send, G_GNUC_UNUSED curl_off_t sent)
{
    const Transfer *transfer = pointer;

    return transfer->job->cancelled && *transfer->job->cancelled;
}

static bool set_up(CURL *curl, Transfer *transfer)
{
    return !(curl_easy_setopt(curl, CURLOPT_URL, transfer->job->url)
             || curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https")
             || curl_easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS_STR, "http,https")
             || curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L)
             || curl_easy_setopt(curl, CURLOPT_MAXREDIRS, (long)MAX_REDIRECTS)
             || curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS)
             || curl_easy_setopt(curl, CURLOPT_TIMEOUT, transfer->job->seconds)
             || curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L)
             || curl_easy_setopt(curl, CURLOPT_USERAGENT, "sealgate")
             || curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive)
             || curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer)
             || curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, is_cancelled)
             || curl_easy_setopt(curl, CURLOPT_XFERINFODATA, transfer)
             || curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L));
}

static bool set_up_post(CURL *curl, GBytes *request, struct curl_slist *header)
{
    return header
        && !(curl_easy_setopt(curl, CURLOPT_HTTPHEADER, header)
             || curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, (long)g_bytes_get_size(request))
             || curl_easy_setopt(curl, CURLOPT_POSTFIELDS, g_bytes_get_data(request, NULL))
             || curl_easy_setopt(curl, CURLOPT_POSTREDIR, (long)(CURL_REDIR_POST_301 | CURL_REDIR_POST_302)));
}

static void *start_library(G_GNUC_UNUSED void *data)
{
    return GINT_TO_POINTER(curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK);
}

GByteArray *pki_http_fetch(const PkiHttpJob *job, GError **error)
{
    static GOnce once = G_ONCE_INIT;
    CURL *curl = g_once(&once, start_library, NULL) ? curl_easy_init() : NULL;
    g_autofree char *type = g_strconcat("Content-Type: ", job->request_type, NULL);
    struct curl_slist *header = curl_slist_append(NULL, type);
    g_autoptr(GByteArray) body = g_byte_array_new();
    Transfer transfer = {job, body};
    CURLcode code = CURLE_FAILED_INIT;
    long status = 0;

    if (curl && set_up(curl, &transfer) && (!job->request || set_up_post(curl, job->request, header)))
        code = curl_easy_perform(curl);
    if (code == CURLE_OK)
        code = curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_cleanup(curl);
    curl_slist_free_all(header);

    if (code == CURLE_WRITE_ERROR)
        return fail_null(error, ERROR_NO_STATUS, "it is larger than %zu bytes", job->max_size);
    if (code != CURLE_OK)
        return fail_null(error, ERROR_NO_STATUS, "%s", curl_easy_strerror(code));
    if (status != HTTP_OK)
        return fail_null(error, ERROR_NO_STATUS, "the server answers with HTTP status %ld", status);
    return g_steal_pointer(&body);
}
