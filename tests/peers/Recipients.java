import java.nio.charset.StandardCharsets;
import java.security.*;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cms.*;
import org.bouncycastle.asn1.pkcs.PBKDF2Params;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.x509.*;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.*;
import org.bouncycastle.crypto.digests.*;
import org.bouncycastle.crypto.generators.PKCS5S2ParametersGenerator;
import org.bouncycastle.crypto.params.KeyParameter;
import org.bouncycastle.operator.GenericKey;

/**
 * Every kind of RecipientInfo: Bouncy Castle's own classes where it has them, and else its primitives.
 *
 * Words: secret=HEX with id=HEX; password=TEXT; else the certificate, with the words of BouncyCastle.java
 * and X25519.java.
 */
class Recipients
{
    private static final String HMAC_STREEBOG = "1.2.643.7.1.1.4.2", HMAC_SM3 = "1.2.156.10197.1.401.2";
    private static final int ITERATIONS = 20;

    static RecipientInfoGenerator generator(Request request) throws Exception
    {
        if (request.bytes("secret") != null)
            return request.isStock() ? new JceKEKRecipientInfoGenerator(request.bytes("id"), aes(request))
                                     : unchecked(key -> kekri(key, request));
        if (request.password() != null && request.isStock())
            return new JcePasswordRecipientInfoGenerator(CMSAlgorithm.AES256_CBC, letters(request))
                .setPRF(PasswordRecipient.PRF.HMacSHA512)
                .setSaltAndIterationCount(Sm.random(20), ITERATIONS);
        if (request.password() != null)
            return unchecked(key -> pwri(key, request));
        if (request.isX25519())
            return unchecked(key -> X25519.wrap(key, request));
        return request.has("sm") ? Sm.transport(request.cert(), request.words())
                                 : BouncyCastle.recipient(request);
    }

    static Recipient forEnvelope(Request request)
    {
        if (request.bytes("secret") != null)
            return new JceKEKEnvelopedRecipient(aes(request));
        if (request.password() != null)
            return new JcePasswordEnvelopedRecipient(letters(request));
        return isRsa(request) ? new JceKeyTransEnvelopedRecipient(request.key())
                              : new JceKeyAgreeEnvelopedRecipient(request.key());
    }

    static Recipient forMac(Request request)
    {
        if (request.bytes("secret") != null)
            return new JceKEKAuthenticatedRecipient(aes(request));
        if (request.password() != null)
            return new JcePasswordAuthenticatedRecipient(letters(request));
        return isRsa(request) ? new JceKeyTransAuthenticatedRecipient(request.key())
                              : new JceKeyAgreeAuthenticatedRecipient(request.key());
    }

    /** The key of a message with one recipient, where the stock classes fall short. */
    static byte[] unwrap(ASN1Set recipients, AlgorithmIdentifier use, Request request) throws Exception
    {
        var info = RecipientInfo.getInstance(recipients.getObjectAt(0)).getInfo();
        if (info instanceof KEKRecipientInfo kekri)
            return KeyWraps.unwrap(kekri.getKeyEncryptionAlgorithm(), request.bytes("secret"),
                                   kekri.getEncryptedKey().getOctets());
        if (info instanceof PasswordRecipientInfo pwri)
            return KeyWraps.unwrap(pwri.getKeyEncryptionAlgorithm(),
                                   derive(pwri.getKeyDerivationAlgorithm(), request),
                                   pwri.getEncryptedKey().getOctets());
        if (info instanceof KeyAgreeRecipientInfo kari)
            return request.isX25519() ? X25519.unwrap(kari, request.key()) : agree(kari, use, request.key());
        var ktri = (KeyTransRecipientInfo)info;
        byte[] wrapped = ktri.getEncryptedKey().getOctets();
        if (request.has("sm"))
            return Sm.unwrap(request.key(), wrapped);
        return new JceKeyTransEnvelopedRecipient(request.key()) {
            Key key() throws CMSException
            {
                return extractSecretKey(ktri.getKeyEncryptionAlgorithm(), use, wrapped);
            }
        }.key().getEncoded();
    }

    private static byte[] agree(KeyAgreeRecipientInfo kari, AlgorithmIdentifier use, PrivateKey own)
        throws CMSException
    {
        var originator = kari.getOriginator().getOriginatorKey();
        var sender =
            new SubjectPublicKeyInfo(originator.getAlgorithm(), originator.getPublicKey().getBytes());
        var wrapped = RecipientEncryptedKey.getInstance(kari.getRecipientEncryptedKeys().getObjectAt(0));
        return new JceKeyAgreeEnvelopedRecipient(own) {
            Key key() throws CMSException
            {
                return extractSecretKey(kari.getKeyEncryptionAlgorithm(), use, sender,
                                        kari.getUserKeyingMaterial(), wrapped.getEncryptedKey().getOctets());
            }
        }.key().getEncoded();
    }

    private static RecipientInfo kekri(byte[] key, Request request) throws Exception
    {
        var wrap = request.has("sm") ? KeyWraps.SM4 : KeyWraps.gost(request.has("plain-wrap"));
        var wrapped = new DEROctetString(KeyWraps.wrap(wrap, request.bytes("secret"), key));
        var id = new KEKIdentifier(request.bytes("id"), new DERGeneralizedTime("20200101000000Z"), null);
        return new RecipientInfo(new KEKRecipientInfo(id, wrap, wrapped));
    }

    private static RecipientInfo pwri(byte[] key, Request request) throws Exception
    {
        var prf = Containers.identifier(request.has("sm") ? HMAC_SM3 : HMAC_STREEBOG);
        var derivation = new AlgorithmIdentifier(PKCSObjectIdentifiers.id_PBKDF2,
                                                 new PBKDF2Params(Sm.random(32), ITERATIONS, prf));
        var wrap = request.has("sm") ? KeyWraps.sm4ForPassword() : KeyWraps.gost(false);
        var wrapped = new DEROctetString(KeyWraps.wrap(wrap, derive(derivation, request), key));
        return new RecipientInfo(new PasswordRecipientInfo(derivation, wrap, wrapped));
    }

    private static byte[] derive(AlgorithmIdentifier derivation, Request request) throws CMSException
    {
        var stated = PBKDF2Params.getInstance(derivation.getParameters());
        var generator = new PKCS5S2ParametersGenerator(switch (stated.getPrf().getAlgorithm().getId()) {
            case HMAC_SM3 -> new SM3Digest();
            case HMAC_STREEBOG -> new GOST3411_2012_512Digest();
            default -> throw new CMSException("unknown PRF");
        });
        generator.init(request.password().getBytes(StandardCharsets.UTF_8), stated.getSalt(),
                       stated.getIterationCount().intValueExact());
        return ((KeyParameter)generator.generateDerivedParameters(request.has("sm") ? 128 : 256)).getKey();
    }

    private interface Maker
    {
        RecipientInfo make(byte[] key) throws Exception;
    }

    private static RecipientInfoGenerator unchecked(Maker maker)
    {
        return key -> {
            try {
                return maker.make(encoded(key));
            } catch (Exception cause) {
                throw new CMSException("cannot wrap the key", cause);
            }
        };
    }

    private static byte[] encoded(GenericKey key)
    {
        return key.getRepresentation() instanceof Key jce ? jce.getEncoded()
                                                          : (byte[])key.getRepresentation();
    }

    private static SecretKeySpec aes(Request request)
    {
        return new SecretKeySpec(request.bytes("secret"), "AES");
    }

    private static char[] letters(Request request) { return request.password().toCharArray(); }

    private static boolean isRsa(Request request) { return request.key().getAlgorithm().equals("RSA"); }
}
