import java.io.*;
import java.security.*;
import java.util.*;
import javax.crypto.*;
import javax.crypto.spec.*;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cms.*;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.*;
import org.bouncycastle.jcajce.io.MacOutputStream;
import org.bouncycastle.operator.*;
import org.bouncycastle.operator.jcajce.*;

/**
 * EnvelopedData, AuthEnvelopedData and AuthenticatedData for any kind of recipient.
 *
 * Words: gost or sm (the profile); mac=OID with key-size=BYTES and digest=OID (which brings attributes);
 * gcm (with authenticated attributes). Recipients.java lists the words for recipients.
 */
class Containers
{
    private static final Map<String, String> MAC_NAMES = Map.of(
        "1.2.643.7.1.1.4.1", "HMACGOST3411-2012-256", "1.2.643.7.1.1.4.2", "HMACGOST3411-2012-512",
        "1.2.156.10197.1.401.2", "HMACSM3");

    static byte[] seal(byte[] content, Request request) throws Exception
    {
        var data = new CMSProcessableByteArray(content);
        var recipient = Recipients.generator(request);
        var sealed = request.value("mac", null) != null ? authenticate(data, recipient, request)
            : request.has("gcm")                        ? encryptWithAttributes(data, recipient)
                                                        : encrypt(data, recipient, request);
        return sealed.getEncoded(ASN1Encoding.DER);
    }

    static byte[] open(byte[] cms, Request request) throws Exception
    {
        var info = ContentInfo.getInstance(cms);
        if (info.getContentType().equals(CMSObjectIdentifiers.authenticatedData))
            return request.isStock() ? checkByStock(new CMSAuthenticatedData(info, digests()), request)
                                     : check(AuthenticatedData.getInstance(info.getContent()), request);
        if (request.isStock())
            return only(new CMSEnvelopedData(info).getRecipientInfos())
                .getContent(Recipients.forEnvelope(request));
        var envelope = EnvelopedData.getInstance(info.getContent());
        var inner = envelope.getEncryptedContentInfo();
        var algorithm = inner.getContentEncryptionAlgorithm();
        return decryptor(algorithm, Recipients.unwrap(envelope.getRecipientInfos(), algorithm, request))
            .doFinal(inner.getEncryptedContent().getOctets());
    }

    private static ContentInfo encrypt(CMSTypedData data, RecipientInfoGenerator recipient, Request request)
        throws Exception
    {
        var generator = new CMSEnvelopedDataGenerator();
        generator.addRecipientInfoGenerator(recipient);
        var stock = request.has("gost") ? CMSAlgorithm.GOST28147_GCFB : CMSAlgorithm.AES256_CBC;
        var cipher = request.has("sm") ? Sm.encryptor(request.words())
                                       : new JceCMSContentEncryptorBuilder(stock).build();
        return generator.generate(data, cipher).toASN1Structure();
    }

    private static ContentInfo encryptWithAttributes(CMSTypedData data, RecipientInfoGenerator recipient)
        throws Exception
    {
        var generator = new CMSAuthEnvelopedDataGenerator();
        var attributes = new ASN1EncodableVector();
        attributes.add(new Attribute(CMSAttributes.contentType, new DERSet(data.getContentType())));
        attributes.add(new Attribute(CMSAttributes.signingTime, new DERSet(new Time(new Date()))));
        generator.setAuthenticatedAttributeGenerator(
            new SimpleAttributeTableGenerator(new AttributeTable(attributes)));
        generator.addRecipientInfoGenerator(recipient);
        var cipher = new JceCMSContentEncryptorBuilder(CMSAlgorithm.AES256_GCM).build();
        return generator.generate(data, (OutputAEADEncryptor)cipher).toASN1Structure();
    }

    private static ContentInfo authenticate(CMSTypedData data, RecipientInfoGenerator recipient,
                                            Request request) throws Exception
    {
        var algorithm = identifier(request.value("mac", null));
        byte[] key = Sm.random(Integer.parseInt(request.value("key-size", "32")));
        var stream = new MacOutputStream(mac(algorithm, key));
        var calculator = new MacCalculator() {
            public AlgorithmIdentifier getAlgorithmIdentifier() { return algorithm; }
            public OutputStream getOutputStream() { return stream; }
            public byte[] getMac() { return stream.getMac(); }
            public GenericKey getKey() { return new GenericKey(algorithm, key); }
        };
        var generator = new CMSAuthenticatedDataGenerator();
        generator.addRecipientInfoGenerator(recipient);
        String digest = request.value("digest", null);
        return generator.generate(data, calculator, digest == null ? null : digests().get(identifier(digest)))
            .toASN1Structure();
    }

    /** The library computes the MAC and the digest, but leaves it to the caller to compare them. */
    private static byte[] checkByStock(CMSAuthenticatedData message, Request request) throws Exception
    {
        var recipient = only(message.getRecipientInfos());
        byte[] content = recipient.getContent(Recipients.forMac(request));
        expect("MAC", message.getMac(), recipient.getMac());
        if (message.getAuthAttrs() != null)
            expect("digest", message.getContentDigest(), recipient.getContentDigest());
        return content;
    }

    private static byte[] check(AuthenticatedData message, Request request) throws Exception
    {
        var algorithm = message.getMacAlgorithm();
        var attributes = message.getAuthAttrs();
        byte[] content = Sm.octets(message.getEncapsulatedContentInfo().getContent());
        byte[] key = Recipients.unwrap(message.getRecipientInfos(), algorithm, request);
        expect("MAC", message.getMac().getOctets(),
               mac(algorithm, key).doFinal(attributes == null ? content : attributes.getEncoded("DER")));
        if (attributes != null) {
            var stated = new AttributeTable(attributes).get(CMSAttributes.messageDigest);
            var digest = digests().get(message.getDigestAlgorithm());
            digest.getOutputStream().write(content);
            expect("digest", Sm.octets(stated.getAttributeValues()[0]), digest.getDigest());
        }
        return content;
    }

    private static Cipher decryptor(AlgorithmIdentifier algorithm, byte[] key) throws Exception
    {
        String oid = algorithm.getAlgorithm().getId();
        if (oid.equals("1.2.156.10197.1.104.2"))
            return Sm.cipher(Cipher.DECRYPT_MODE, "CBC", key, Sm.octets(algorithm.getParameters()));
        var parameters = AlgorithmParameters.getInstance(oid);
        parameters.init(algorithm.getParameters().toASN1Primitive().getEncoded());
        var cipher = Cipher.getInstance(oid);
        cipher.init(Cipher.DECRYPT_MODE, new SecretKeySpec(key, oid), parameters);
        return cipher;
    }

    private static Mac mac(AlgorithmIdentifier algorithm, byte[] key) throws GeneralSecurityException
    {
        String oid = algorithm.getAlgorithm().getId();
        var mac = Mac.getInstance(MAC_NAMES.getOrDefault(oid, oid));
        mac.init(new SecretKeySpec(key, oid));
        return mac;
    }

    private static void expect(String what, byte[] stated, byte[] computed) throws CMSException
    {
        if (stated == null || !Arrays.equals(stated, computed))
            throw new CMSException("wrong " + what);
    }

    private static RecipientInformation only(RecipientInformationStore recipients) throws CMSException
    {
        if (recipients.size() != 1)
            throw new CMSException("not exactly one recipient");
        return recipients.iterator().next();
    }

    private static DigestCalculatorProvider digests() throws OperatorCreationException
    {
        return new JcaDigestCalculatorProviderBuilder().build();
    }

    static AlgorithmIdentifier identifier(String oid)
    {
        return new AlgorithmIdentifier(new ASN1ObjectIdentifier(oid));
    }
}
