import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.security.KeyPairGenerator;
import java.security.cert.X509Certificate;
import java.security.spec.ECGenParameterSpec;
import java.util.*;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cms.*;
import org.bouncycastle.asn1.cryptopro.ECGOST3410NamedCurves;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.*;
import org.bouncycastle.cert.jcajce.*;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.digests.*;
import org.bouncycastle.crypto.generators.PKCS5S2ParametersGenerator;
import org.bouncycastle.crypto.params.KeyParameter;
import org.bouncycastle.jce.interfaces.*;
import org.bouncycastle.jce.spec.ECParameterSpec;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.operator.jcajce.*;
import org.bouncycastle.util.Arrays;

/**
 * The parts of the GOST profile that Bouncy Castle's CMS does not have, built from its primitives:
 * EnvelopedData with Kuznyechik, Magma or a chosen S-box, DigestedData, EncryptedData, key containers and new
 * identities.
 *
 * The words are those of the gost engine, so that a test can use either peer: the ciphers of GostCipher.java,
 * and digests such as md_gost12_256. Other words are key=HEX, password=HEX of UTF-8, and mac=DIGEST.
 */
class Gost
{
    static final String TC26 = "1.2.643.7.1.", CRYPTO_PRO = "1.2.643.2.2.";
    private static final ASN1ObjectIdentifier DATA = CMSObjectIdentifiers.data, OMAC = oid(TC26 + "0.6.1.1");
    private static final Map<String, String> DIGESTS = Map.of(
        "md_gost12_256", TC26 + "1.2.2", "md_gost12_512", TC26 + "1.2.3", "md_gost94", CRYPTO_PRO + "9");
    private static final Map<String, String> CURVES =
        Map.of("A", CRYPTO_PRO + "35.1", "B", CRYPTO_PRO + "35.2", "C", CRYPTO_PRO + "35.3", "XA",
               CRYPTO_PRO + "36.0", "XB", CRYPTO_PRO + "36.1", "TCA", TC26 + "2.1.1.1", "TCB",
               TC26 + "2.1.1.2", "TCC", TC26 + "2.1.1.3", "TCD", TC26 + "2.1.1.4");
    private static final int ITERATIONS = 3;
    private static final long DAY = 86_400_000;

    static byte[] serve(String operation, byte[] input, List<X509Certificate> certs, Request request)
        throws Exception
    {
        return switch (operation) {
            case "gost-digest" -> digestedData(input, oid(DIGESTS.get(request.words().get(0))));
            case "gost-check-digest" -> checkDigest(fields(input));
            case "gost-encrypt-data" -> contentInfo(CMSObjectIdentifiers.encryptedData, new ASN1Encodable[0],
                                                    input, GostCipher.named(request), request.bytes("key"));
            case "gost-decrypt-data" -> decryptContent(fields(input), 1, request.bytes("key"));
            case "gost-pkcs8" -> pbes2(input, request).getEncoded();
            case "gost-pkcs12" -> pkcs12(input, certs, request);
            case "gost-identity" -> identity(new String(input, StandardCharsets.UTF_8), request);
            default -> throw new IllegalArgumentException(operation);
        };
    }

    static byte[] encrypt(byte[] content, Request request) throws Exception
    {
        var cipher = GostCipher.named(request);
        byte[] key = Sm.random(32);
        var recipient = cipher.is2015() ? keyTransport(key, cipher, request.cert())
                                        : BouncyCastle.recipient(request).generate(new JceGenericKey(
                                            cipher.identifier(), new SecretKeySpec(key, "GOST28147")));
        return contentInfo(CMSObjectIdentifiers.envelopedData, new ASN1Encodable[] {new DERSet(recipient)},
                           content, cipher, key);
    }

    /** Whether this is EnvelopedData with Kuznyechik or Magma, which decrypt() reads. */
    static boolean has2015Cipher(byte[] cms)
    {
        var info = ContentInfo.getInstance(cms);
        return info.getContentType().equals(CMSObjectIdentifiers.envelopedData)
            && EnvelopedData.getInstance(info.getContent())
                   .getEncryptedContentInfo()
                   .getContentEncryptionAlgorithm()
                   .getAlgorithm()
                   .on(oid(TC26 + "1.5"));
    }

    static byte[] decrypt(byte[] cms, Request request) throws Exception
    {
        var fields = fields(cms);
        var me = issuerAndSerial(request.cert());
        for (ASN1Encodable each : ASN1Set.getInstance(fields.getObjectAt(1))) {
            var info = RecipientInfo.getInstance(each).getInfo();
            if (info instanceof KeyTransRecipientInfo ktri
                && me.equals(ktri.getRecipientIdentifier().getId())) {
                var transport = ASN1Sequence.getInstance(ktri.getEncryptedKey().getOctets());
                var sender = SubjectPublicKeyInfo.getInstance(transport.getObjectAt(1)).getPublicKeyData();
                return decryptContent(fields, 2,
                                      unwrap(Sm.octets(transport.getObjectAt(0)),
                                             ktri.getKeyEncryptionAlgorithm(), sender,
                                             Sm.octets(transport.getObjectAt(2)), request));
            }
            if (info instanceof KeyAgreeRecipientInfo kari) {
                var entry =
                    RecipientEncryptedKey.getInstance(kari.getRecipientEncryptedKeys().getObjectAt(0));
                if (me.equals(entry.getIdentifier().getIssuerAndSerialNumber()))
                    return decryptContent(fields, 2,
                                          unwrap(entry.getEncryptedKey().getOctets(),
                                                 kari.getKeyEncryptionAlgorithm(),
                                                 kari.getOriginator().getOriginatorKey().getPublicKey(),
                                                 kari.getUserKeyingMaterial().getOctets(), request));
            }
        }
        throw new IllegalArgumentException("not a recipient");
    }

    private static RecipientInfo keyTransport(byte[] key, GostCipher cipher, X509Certificate cert)
        throws Exception
    {
        var theirs = (ECPublicKey)cert.getPublicKey();
        var curve = theirs.getParameters();
        var secret = new BigInteger(1, Sm.random(80)).mod(curve.getN());
        byte[] ukm = Sm.random(32), point = littleEndian(curve.getG().multiply(secret));
        var sender = new SubjectPublicKeyInfo(BouncyCastle.keyAlgorithm(cert), new DEROctetString(point));
        byte[] wrapped = GostCipher.wrap(cipher.isMagma(), keg(curve, secret, theirs.getQ(), ukm), ukm, key);
        var algorithm = new AlgorithmIdentifier(oid(TC26 + (cipher.isMagma() ? "1.7.1.1" : "1.7.2.1")),
                                                sequence(oid(TC26 + "1.6." + point.length / 64)));
        return new RecipientInfo(new KeyTransRecipientInfo(
            new RecipientIdentifier(issuerAndSerial(cert)), algorithm,
            new DEROctetString(sequence(new DEROctetString(wrapped), sender, new DEROctetString(ukm)))));
    }

    private static byte[] unwrap(byte[] wrapped, AlgorithmIdentifier algorithm, ASN1BitString sender,
                                 byte[] ukm, Request request)
    {
        var own = (ECPrivateKey)request.key();
        byte[] xy = Arrays.reverse(ASN1OctetString.getInstance(sender.getOctets()).getOctets());
        int size = xy.length / 2;
        var point = own.getParameters().getCurve().validatePoint(new BigInteger(1, xy, size, size),
                                                                 new BigInteger(1, xy, 0, size));
        boolean magma = algorithm.getAlgorithm().equals(oid(TC26 + "1.7.1.1"));
        Dstu.require(magma || algorithm.getAlgorithm().equals(oid(TC26 + "1.7.2.1")), "not KExp15");
        Dstu.require(sequence(oid(TC26 + "1.6." + size / 32)).equals(algorithm.getParameters()),
                     "the key agreement does not fit the key");
        return GostCipher.unwrap(magma, keg(own.getParameters(), own.getD(), point, ukm), ukm, wrapped);
    }

    /** KEG of RFC 9189: the two keys of KExp15. */
    private static byte[] keg(ECParameterSpec curve, BigInteger secret, ECPoint theirs, byte[] ukm)
    {
        var factor = new BigInteger(1, ukm, 0, 16).max(BigInteger.ONE);
        byte[] shared = littleEndian(
            theirs.multiply(secret.multiply(factor).mod(curve.getN())).multiply(curve.getH()));
        return shared.length == 128 ? hash(new GOST3411_2012_512Digest(), shared)
                                    : GostCipher.kdfTree(hash(new GOST3411_2012_256Digest(), shared),
                                                         Arrays.copyOfRange(ukm, 16, 24));
    }

    /** EnvelopedData or EncryptedData. `recipients` are the fields between the version and the content. */
    private static byte[] contentInfo(ASN1ObjectIdentifier type, ASN1Encodable[] recipients, byte[] content,
                                      GostCipher cipher, byte[] key) throws Exception
    {
        byte[] all = cipher.encrypt(key, content);
        var fields = new ASN1EncodableVector();
        fields.add(new ASN1Integer(cipher.hasOmac() ? 2 : 0));
        fields.addAll(recipients);
        fields.add(
            sequence(DATA, cipher.identifier(),
                     new DERTaggedObject(false, 0, new DEROctetString(Arrays.copyOf(all, content.length)))));
        if (cipher.hasOmac()) {
            var tag = new DEROctetString(Arrays.copyOfRange(all, content.length, all.length));
            fields.add(new DERTaggedObject(false, 1, new DERSet(sequence(OMAC, new DERSet(tag)))));
        }
        return typed(type, new DERSequence(fields)).getEncoded();
    }

    /** The EncryptedContentInfo is field number `at`, and the unprotected attributes follow it. */
    private static byte[] decryptContent(ASN1Sequence fields, int at, byte[] key)
    {
        var content = EncryptedContentInfo.getInstance(fields.getObjectAt(at));
        var cipher = new GostCipher(content.getContentEncryptionAlgorithm());
        byte[] all = content.getEncryptedContent().getOctets();
        if (cipher.hasOmac()) {
            var attributes = ASN1Set.getInstance((ASN1TaggedObject)fields.getObjectAt(at + 1), false);
            all = Arrays.concatenate(
                all, Sm.octets(new AttributeTable(attributes).get(OMAC).getAttributeValues()[0]));
        }
        return cipher.decrypt(key, all);
    }

    private static byte[] digestedData(byte[] content, ASN1ObjectIdentifier algorithm) throws Exception
    {
        return typed(CMSObjectIdentifiers.digestedData,
                     sequence(new ASN1Integer(0), sequence(algorithm),
                              typed(DATA, new DEROctetString(content)),
                              new DEROctetString(hash(digest(algorithm), content))))
            .getEncoded();
    }

    private static byte[] checkDigest(ASN1Sequence fields)
    {
        var digested = DigestedData.getInstance(fields);
        byte[] content = Sm.octets(digested.getEncapContentInfo().getContent());
        byte[] expected = hash(digest(digested.getDigestAlgorithm().getAlgorithm()), content);
        Dstu.require(Arrays.areEqual(expected, digested.getDigest()), "a wrong digest");
        return content;
    }

    /** An EncryptedPrivateKeyInfo, with HMAC over Streebog-512 for PBKDF2. */
    private static DERSequence pbes2(byte[] plain, Request request)
    {
        var cipher = GostCipher.named(request);
        byte[] salt = Sm.random(16), key = pbkdf2(new GOST3411_2012_512Digest(), request, salt, 32);
        var derivation = sequence(PKCSObjectIdentifiers.id_PBKDF2,
                                  sequence(new DEROctetString(salt), new ASN1Integer(ITERATIONS),
                                           sequence(oid(TC26 + "1.4.2"), DERNull.INSTANCE)));
        return sequence(sequence(PKCSObjectIdentifiers.id_PBES2, sequence(derivation, cipher.identifier())),
                        new DEROctetString(cipher.encrypt(key, plain)));
    }

    private static byte[] pkcs12(byte[] key, List<X509Certificate> certs, Request request) throws Exception
    {
        var certBags = new ASN1EncodableVector();
        for (var cert : certs)
            certBags.add(
                typed(PKCSObjectIdentifiers.certBag,
                      typed(PKCSObjectIdentifiers.x509Certificate, new DEROctetString(cert.getEncoded()))));
        var locked = pbes2(new DERSequence(certBags).getEncoded(), request);
        var content =
            sequence(DATA, locked.getObjectAt(0), new DERTaggedObject(false, 0, locked.getObjectAt(1)));
        var keyBags = sequence(typed(PKCSObjectIdentifiers.pkcs8ShroudedKeyBag, pbes2(key, request)));
        byte[] safes =
            sequence(typed(CMSObjectIdentifiers.encryptedData, sequence(new ASN1Integer(0), content)),
                     typed(DATA, new DEROctetString(keyBags)))
                .getEncoded();
        var pfx = new ASN1EncodableVector();
        pfx.add(new ASN1Integer(3));
        pfx.add(typed(DATA, new DEROctetString(safes)));
        if (request.value("mac", null) != null) {
            var algorithm = oid(DIGESTS.get(request.value("mac", null)));
            byte[] salt = Sm.random(16);
            byte[] macKey = Arrays.copyOfRange(pbkdf2(digest(algorithm), request, salt, 96), 64, 96);
            var mac = new DEROctetString(GostCipher.hmac(digest(algorithm), macKey, safes));
            pfx.add(sequence(sequence(sequence(algorithm), mac), new DEROctetString(salt),
                             new ASN1Integer(ITERATIONS)));
        }
        return new DERSequence(pfx).getEncoded();
    }

    /**
     * A new key and its certificate, in a sequence. The words are the engine's algorithm and paramset. The
     * request has the CA's certificate and key; without them, the result is a root.
     */
    private static byte[] identity(String name, Request request) throws Exception
    {
        String algorithm = request.words().get(0), set = request.words().get(1);
        String curve =
            algorithm.endsWith("512") ? TC26 + "2.1.2." + (1 + "ABC".indexOf(set)) : CURVES.get(set);
        var generator =
            KeyPairGenerator.getInstance(algorithm.equals("gost2001") ? "ECGOST3410" : "ECGOST3410-2012");
        generator.initialize(new ECGenParameterSpec(ECGOST3410NamedCurves.getName(oid(curve))));
        var pair = generator.generateKeyPair();
        boolean root = request.cert() == null;
        var subject = new X500Name("CN=" + name);
        var from = new Date(System.currentTimeMillis() - DAY);
        var builder = new JcaX509v3CertificateBuilder(
            root ? subject : new JcaX509CertificateHolder(request.cert()).getSubject(),
            new BigInteger(1, Sm.random(8)), from, new Date(from.getTime() + 30 * DAY), subject,
            pair.getPublic());
        if (root)
            builder.addExtension(Extension.basicConstraints, true, new BasicConstraints(true));
        else
            builder.addExtension(Extension.subjectAlternativeName, false,
                                 new GeneralNames(new GeneralName(GeneralName.rfc822Name, name)));
        var issuer = root ? pair.getPublic() : request.cert().getPublicKey();
        var signer = new JcaContentSignerBuilder(BouncyCastle.signatureFor(issuer))
                         .build(root ? pair.getPrivate() : request.key());
        return sequence(ASN1Primitive.fromByteArray(pair.getPrivate().getEncoded()),
                        builder.build(signer).toASN1Structure())
            .getEncoded();
    }

    private static byte[] pbkdf2(Digest digest, Request request, byte[] salt, int size)
    {
        var generator = new PKCS5S2ParametersGenerator(digest);
        generator.init(request.bytes("password"), salt, ITERATIONS);
        return ((KeyParameter)generator.generateDerivedParameters(8 * size)).getKey();
    }

    private static Digest digest(ASN1ObjectIdentifier algorithm)
    {
        return switch (algorithm.getId()) {
            case TC26 + "1.2.2" -> new GOST3411_2012_256Digest();
            case TC26 + "1.2.3" -> new GOST3411_2012_512Digest();
            case CRYPTO_PRO + "9" -> new GOST3411Digest();
            default -> throw new IllegalArgumentException(algorithm.getId());
        };
    }

    private static byte[] hash(Digest digest, byte[] message)
    {
        byte[] result = new byte[digest.getDigestSize()];
        digest.update(message, 0, message.length);
        digest.doFinal(result, 0);
        return result;
    }

    private static byte[] littleEndian(ECPoint point)
    {
        var affine = point.normalize();
        return Arrays.concatenate(Arrays.reverse(affine.getAffineXCoord().getEncoded()),
                                  Arrays.reverse(affine.getAffineYCoord().getEncoded()));
    }

    private static IssuerAndSerialNumber issuerAndSerial(X509Certificate cert) throws Exception
    {
        return new IssuerAndSerialNumber(new JcaX509CertificateHolder(cert).toASN1Structure());
    }

    private static ASN1Sequence fields(byte[] cms)
    {
        return ASN1Sequence.getInstance(ContentInfo.getInstance(cms).getContent());
    }

    private static DERSequence typed(ASN1ObjectIdentifier type, ASN1Encodable value)
    {
        return sequence(type, new DERTaggedObject(0, value));
    }

    static DERSequence sequence(ASN1Encodable... parts) { return new DERSequence(parts); }

    static ASN1ObjectIdentifier oid(String dotted) { return new ASN1ObjectIdentifier(dotted); }
}
