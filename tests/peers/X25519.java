import java.security.*;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cms.*;
import org.bouncycastle.asn1.cms.ecc.ECCCMSSharedInfo;
import org.bouncycastle.asn1.edec.EdECObjectIdentifiers;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.cert.jcajce.JcaX509CertificateHolder;
import org.bouncycastle.crypto.DerivationFunction;
import org.bouncycastle.crypto.digests.*;
import org.bouncycastle.crypto.generators.*;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.crypto.util.PrivateKeyFactory;
import org.bouncycastle.util.Pack;

/** RFC 8418 over Bouncy Castle's X25519 and KDFs. Words: ukm, static (the request's key), scheme=OID. */
class X25519
{
    private static final String HKDF = "1.2.840.113549.1.9.16.3.", X963_SHA256 = "1.3.132.1.11.1";

    static RecipientInfo wrap(byte[] key, Request request) throws Exception
    {
        var own = request.has("static") ? secret(request.key())
                                        : new X25519PrivateKeyParameters(new SecureRandom());
        var cert = new JcaX509CertificateHolder(request.cert()).toASN1Structure();
        var ukm = request.has("ukm") ? new DEROctetString(Sm.random(24)) : null;
        var scheme = new AlgorithmIdentifier(new ASN1ObjectIdentifier(request.value("scheme", HKDF + "19")),
                                             KeyWraps.AES_256);
        byte[] kek = agree(own, cert.getSubjectPublicKeyInfo().getPublicKeyData().getBytes(), scheme, ukm);
        var originator = new OriginatorPublicKey(new AlgorithmIdentifier(EdECObjectIdentifiers.id_X25519),
                                                 own.generatePublicKey().getEncoded());
        var id = new KeyAgreeRecipientIdentifier(new IssuerAndSerialNumber(cert));
        var wrapped = new DEROctetString(KeyWraps.wrap(KeyWraps.AES_256, kek, key));
        return new RecipientInfo(new KeyAgreeRecipientInfo(new OriginatorIdentifierOrKey(originator), ukm,
            scheme, new DERSequence(new RecipientEncryptedKey(id, wrapped))));
    }

    static byte[] unwrap(KeyAgreeRecipientInfo kari, PrivateKey own) throws Exception
    {
        var scheme = kari.getKeyEncryptionAlgorithm();
        byte[] other = kari.getOriginator().getOriginatorKey().getPublicKey().getBytes();
        var wrapped = RecipientEncryptedKey.getInstance(kari.getRecipientEncryptedKeys().getObjectAt(0));
        return KeyWraps.unwrap(AlgorithmIdentifier.getInstance(scheme.getParameters()),
                               agree(secret(own), other, scheme, kari.getUserKeyingMaterial()),
                               wrapped.getEncryptedKey().getOctets());
    }

    private static byte[] agree(X25519PrivateKeyParameters own, byte[] other, AlgorithmIdentifier scheme,
                                ASN1OctetString material) throws Exception
    {
        var wrap = AlgorithmIdentifier.getInstance(scheme.getParameters());
        byte[] shared = new byte[32], kek = new byte[wrap.equals(KeyWraps.AES_128) ? 16 : 32];
        byte[] ukm = material == null ? null : material.getOctets();
        byte[] info = new ECCCMSSharedInfo(wrap, ukm, Pack.intToBigEndian(kek.length * 8)).getEncoded("DER");
        own.generateSecret(new X25519PublicKeyParameters(other), shared, 0);
        DerivationFunction kdf = switch (scheme.getAlgorithm().getId()) {
            case HKDF + "19" -> new HKDFBytesGenerator(new SHA256Digest());
            case HKDF + "20" -> new HKDFBytesGenerator(new SHA384Digest());
            case HKDF + "21" -> new HKDFBytesGenerator(new SHA512Digest());
            case X963_SHA256 -> new KDF2BytesGenerator(new SHA256Digest());
            default -> throw new IllegalArgumentException("unknown key agreement");
        };
        kdf.init(kdf instanceof HKDFBytesGenerator ? new HKDFParameters(shared, ukm, info)
                                                   : new KDFParameters(shared, info));
        kdf.generateBytes(kek, 0, kek.length);
        return kek;
    }

    private static X25519PrivateKeyParameters secret(PrivateKey key) throws Exception
    {
        return (X25519PrivateKeyParameters)PrivateKeyFactory.createKey(key.getEncoded());
    }
}
