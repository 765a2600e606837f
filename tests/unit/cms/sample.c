#include "tests/unit/cms/sample.h"

#include "cms/content/authenticated_data.h"
#include "cms/content/digested_data.h"
#include "cms/content/encrypted_data.h"
#include "cms/content/enveloped_data.h"
#include "cms/read.h"

static void add(GArray *samples, CmsType type, CmsOptions options)
{
    g_array_append_vals(samples, &(Sample){type, options}, 1);
}

static void add_with_and_without(GArray *samples, CmsType type, CmsOptions options, CmsVariant variant)
{
    add(samples, type, options);
    options.variants = variant;
    add(samples, type, options);
}

GArray *samples_new(void)
{
    GArray *samples = g_array_new(false, false, sizeof(Sample));

    for (const CmsProfile *const *profile = cms_profiles; *profile; profile++) {
        add_with_and_without(samples, CMS_SIGNED, (CmsOptions){*profile}, CMS_VARIANT_NO_ATTRIBUTES);
        add(samples, CMS_DIGESTED, (CmsOptions){*profile});
        add(samples, CMS_ENCRYPTED, (CmsOptions){*profile});
        add(samples, CMS_ENVELOPED, (CmsOptions){*profile});
    }
    CMS_EACH_ROW (profile, mac, macs)
        if (mac->send)
            add_with_and_without(samples, CMS_AUTHENTICATED, (CmsOptions){*profile, .mac = mac->name},
                                 CMS_VARIANT_NO_ATTRIBUTES);
    CMS_EACH_ROW (profile, cipher, ciphers)
        if (cipher->send && cipher->tag_attribute)
            add(samples, CMS_ENVELOPED, (CmsOptions){*profile, .cipher = cipher->name});
        else if (cipher->send && cipher->tag_size > 0)
            add_with_and_without(samples, CMS_AUTH_ENVELOPED, (CmsOptions){*profile, .cipher = cipher->name},
                                 CMS_VARIANT_AUTH_ATTRIBUTES);
    return samples;
}

bool sample_protects(const Sample *sample)
{
    return sample->options.cipher || (sample->type != CMS_ENVELOPED && sample->type != CMS_ENCRYPTED);
}

/* A pre-shared key makes it quick to open the object thousands of times. */
static CmsSharedKey shared_key(const Sample *sample)
{
    return (CmsSharedKey){{"0123456789abcdefghijklmnopqrstuv", sample->options.profile->key_wraps->key_size},
                          {(const uint8_t *)"id", 2}};
}

Blob *sample_write(const Sample *sample, Blob *content)
{
    const CmsOptions *options = &sample->options;
    CmsSharedKey shared = shared_key(sample);
    CmsRecipientList recipients = {.shared = &shared};
    g_autoptr(GError) error = NULL;
    CmsType type = sample->type;
    Blob *der;

    if (type == CMS_SIGNED)
        der = sign_as(party(kind_for(options->profile), "alice@a.example"), options, content);
    else if (type == CMS_DIGESTED)
        der = cms_digested_data_write(content, false, options, &error);
    else if (type == CMS_ENCRYPTED)
        der = cms_encrypted_data_write(content, &shared.key, options, &error);
    else if (type == CMS_AUTHENTICATED)
        der = cms_authenticated_data_write(content, &recipients, options, &error);
    else
        der = cms_enveloped_data_write(content, &recipients, options, &type, &error);
    g_assert_no_error(error);
    g_assert_cmpint(type, ==, sample->type);
    return der;
}

static Blob *digest_checked(Blob *ber, GError **error)
{
    g_autoptr(CmsObject) object = cms_object_read(ber, &limits_default, error);

    return object && object->type == CMS_DIGESTED && object->content
            && cms_digested_data_check(object, object->content, false, error)
        ? blob_ref(object->content)
        : NULL;
}

Blob *sample_open(const Sample *sample, Blob *ber, GError **error)
{
    CmsSharedKey shared = shared_key(sample);

    if (sample->type == CMS_SIGNED)
        return verified(ber, error);
    if (sample->type == CMS_DIGESTED)
        return digest_checked(ber, error);
    return opened_by(ber, &(CmsRecipientKeys){.shared = &shared}, error);
}
