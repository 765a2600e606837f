import java.io.*;
import java.security.*;
import java.security.cert.X509Certificate;
import java.util.*;
import javax.crypto.Cipher;
import javax.crypto.spec.*;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cms.*;
import org.bouncycastle.asn1.gm.GMObjectIdentifiers;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.cert.jcajce.JcaX509CertificateHolder;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.JcaSignerInfoGeneratorBuilder;
import org.bouncycastle.crypto.InvalidCipherTextException;
import org.bouncycastle.crypto.engines.SM2Engine;
import org.bouncycastle.crypto.params.ParametersWithRandom;
import org.bouncycastle.jcajce.io.*;
import org.bouncycastle.jcajce.provider.asymmetric.util.ECUtil;
import org.bouncycastle.operator.*;
import org.bouncycastle.operator.jcajce.*;
import org.bouncycastle.util.Arrays;
import org.bouncycastle.util.BigIntegers;

/**
 * Joins Bouncy Castle's CMS to its SM2 and SM4, which release 1.72 leaves apart.
 *
 * Words for sign: gm (the identifiers of GB/T 35275), no-attributes.
 * Words for encrypt: gm; ecb or gcm; no-mode (SM4's identifier without a mode); c1c3c2 or c1c2c3 for a raw
 * key, with 04 to keep the point's first byte.
 */
class Sm
{
    private static final ASN1ObjectIdentifier GM = new ASN1ObjectIdentifier("1.2.156.10197");
    private static final ASN1ObjectIdentifier TYPES = GM.branch("6.1.4.2"), SM4 = GM.branch("1.104");
    private static final SecureRandom RANDOM = new SecureRandom();
    static final ASN1ObjectIdentifier SIGNATURE_35275 = GM.branch("1.301.1");

    static boolean owns(X509Certificate cert) throws GeneralSecurityException
    {
        var algorithm = new JcaX509CertificateHolder(cert).getSubjectPublicKeyInfo().getAlgorithm();
        return GMObjectIdentifiers.sm2p256v1.equals(algorithm.getParameters());
    }

    static byte[] sign(byte[] content, X509Certificate cert, PrivateKey key, List<String> words)
        throws Exception
    {
        boolean gm = words.contains("gm");
        var digests = new JcaDigestCalculatorProviderBuilder().build();
        var signer = new JcaSignerInfoGeneratorBuilder(
            digests, usual -> gm ? new AlgorithmIdentifier(SIGNATURE_35275, DERNull.INSTANCE) : usual);
        var generator = new CMSSignedDataGenerator();
        signer.setDirectSignature(words.contains("no-attributes"));
        generator.addSignerInfoGenerator(
            signer.build(new JcaContentSignerBuilder("SM3withSM2").build(key), cert));
        generator.addCertificate(new JcaX509CertificateHolder(cert));
        var signed = generator.generate(data(content, gm), !words.contains("detached")).toASN1Structure();
        return (gm ? new ContentInfo(TYPES.branch("2"), signed.getContent()) : signed).getEncoded();
    }

    /** For SIGNATURE_35275, which the stock verifier does not know. */
    static SignerInformationVerifier verifier(X509Certificate cert) throws Exception
    {
        return new SignerInformationVerifier(
            (digest, signature) -> "SM3withSM2", new DefaultSignatureAlgorithmIdentifierFinder(),
            new JcaContentVerifierProviderBuilder().build(cert),
            new JcaDigestCalculatorProviderBuilder().build());
    }

    static byte[] encrypt(byte[] content, X509Certificate cert, List<String> words) throws Exception
    {
        boolean gm = words.contains("gm");
        var generator = new CMSEnvelopedDataGenerator();
        generator.addRecipientInfoGenerator(transport(cert, words));
        var sealed = generator.generate(data(content, gm), encryptor(words)).toASN1Structure();
        if (!gm)
            return sealed.getEncoded();
        // The generator always calls the content id-data.
        var envelope = EnvelopedData.getInstance(sealed.getContent());
        var inner = envelope.getEncryptedContentInfo();
        inner = new EncryptedContentInfo(TYPES.branch("1"), inner.getContentEncryptionAlgorithm(),
                                         inner.getEncryptedContent());
        return new ContentInfo(TYPES.branch("3"), new DLSequence(new ASN1Encodable[] {
            new ASN1Integer(1), envelope.getRecipientInfos(), inner})).getEncoded(ASN1Encoding.DER);
    }

    static RecipientInfoGenerator transport(X509Certificate cert, List<String> words) throws Exception
    {
        var name = new IssuerAndSerialNumber(new JcaX509CertificateHolder(cert).toASN1Structure());
        var engine = new SM2Engine(words.contains("c1c2c3") ? SM2Engine.Mode.C1C2C3 : SM2Engine.Mode.C1C3C2);
        engine.init(true, new ParametersWithRandom(ECUtil.generatePublicKeyParameter(cert.getPublicKey())));
        var wrapper = new AsymmetricKeyWrapper(new AlgorithmIdentifier(GM.branch("1.301.3"))) {
            public byte[] generateWrappedKey(GenericKey key) throws OperatorException
            {
                try {
                    byte[] raw = (byte[])key.getRepresentation();
                    return encode(engine.processBlock(raw, 0, raw.length), words);
                } catch (InvalidCipherTextException | IOException cause) {
                    throw new OperatorException("SM2 encryption", cause);
                }
            }
        };
        return new KeyTransRecipientInfoGenerator(name, wrapper) {};
    }

    static byte[] unwrap(PrivateKey key, byte[] wrapped)
        throws GeneralSecurityException, InvalidCipherTextException
    {
        var engine = new SM2Engine(SM2Engine.Mode.C1C3C2);
        engine.init(false, ECUtil.generatePrivateKeyParameter(key));
        byte[] raw = decode(wrapped);
        return engine.processBlock(raw, 0, raw.length);
    }

    /** Reads only what sealgate should write: a key in DER, and CBC. */
    static KeyTransRecipient recipient(PrivateKey key)
    {
        return (transport, algorithm, wrapped) -> {
            try {
                byte[] iv = octets(algorithm.getParameters());
                var cipher = cipher(Cipher.DECRYPT_MODE, "CBC", unwrap(key, wrapped), iv);
                return new RecipientOperator(new InputDecryptor() {
                    public AlgorithmIdentifier getAlgorithmIdentifier() { return algorithm; }
                    public InputStream getInputStream(InputStream in)
                    {
                        return new CipherInputStream(in, cipher);
                    }
                });
            } catch (GeneralSecurityException | InvalidCipherTextException cause) {
                throw new CMSException("SM2 decryption", cause);
            }
        };
    }

    static OutputEncryptor encryptor(List<String> words) throws GeneralSecurityException
    {
        String mode = words.contains("ecb") ? "ECB" : words.contains("gcm") ? "GCM" : "CBC";
        byte[] key = random(16), iv = mode.equals("ECB") ? null : random(mode.equals("GCM") ? 12 : 16);
        String arc = Map.of("ECB", "1", "CBC", "2", "GCM", "8").get(mode);
        var oid = words.contains("no-mode") ? SM4 : SM4.branch(arc);
        var algorithm = new AlgorithmIdentifier(
            oid, iv == null ? null : mode.equals("GCM") ? new GCMParameters(iv, 16) : new DEROctetString(iv));
        var cipher = cipher(Cipher.ENCRYPT_MODE, mode, key, iv);
        return new OutputEncryptor() {
            public AlgorithmIdentifier getAlgorithmIdentifier() { return algorithm; }
            public OutputStream getOutputStream(OutputStream out)
            {
                return new CipherOutputStream(out, cipher);
            }
            public GenericKey getKey() { return new GenericKey(algorithm, key); }
        };
    }

    static Cipher cipher(int direction, String mode, byte[] key, byte[] iv)
        throws GeneralSecurityException
    {
        String padding = mode.equals("GCM") ? "NoPadding" : "PKCS7Padding";
        var cipher = Cipher.getInstance("SM4/" + mode + "/" + padding);
        cipher.init(direction, new SecretKeySpec(key, "SM4"), iv == null ? null : new IvParameterSpec(iv));
        return cipher;
    }

    /** The engine's output is 04, x, y and the other two parts. GM/T 0009 wraps them in DER. */
    private static byte[] encode(byte[] raw, List<String> words) throws IOException
    {
        if (words.contains("c1c3c2") || words.contains("c1c2c3"))
            return Arrays.copyOfRange(raw, words.contains("04") ? 0 : 1, raw.length);
        return new DERSequence(new ASN1Encodable[] {
            new ASN1Integer(BigIntegers.fromUnsignedByteArray(raw, 1, 32)),
            new ASN1Integer(BigIntegers.fromUnsignedByteArray(raw, 33, 32)),
            new DEROctetString(Arrays.copyOfRange(raw, 65, 97)),
            new DEROctetString(Arrays.copyOfRange(raw, 97, raw.length))}).getEncoded();
    }

    private static byte[] decode(byte[] der)
    {
        var parts = ASN1Sequence.getInstance(der).toArray();
        return Arrays.concatenate(new byte[][] {
            {4}, coordinate(parts[0]), coordinate(parts[1]), octets(parts[2]), octets(parts[3])});
    }

    private static byte[] coordinate(ASN1Encodable number)
    {
        return BigIntegers.asUnsignedByteArray(32, ASN1Integer.getInstance(number).getValue());
    }

    static byte[] octets(ASN1Encodable string)
    {
        return ASN1OctetString.getInstance(string).getOctets();
    }

    private static CMSTypedData data(byte[] content, boolean gm)
    {
        return new CMSProcessableByteArray(gm ? TYPES.branch("1") : CMSObjectIdentifiers.data, content);
    }

    static byte[] random(int size)
    {
        byte[] bytes = new byte[size];
        RANDOM.nextBytes(bytes);
        return bytes;
    }
}
