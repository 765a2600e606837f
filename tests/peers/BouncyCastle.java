import java.io.*;
import java.nio.file.*;
import java.security.*;
import java.security.cert.*;
import java.security.spec.*;
import java.util.*;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cryptopro.*;
import org.bouncycastle.asn1.pkcs.*;
import org.bouncycastle.asn1.rosstandart.RosstandartObjectIdentifiers;
import org.bouncycastle.asn1.x509.*;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.jcajce.*;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.*;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.operator.*;
import org.bouncycastle.operator.jcajce.*;

/**
 * CMS by Bouncy Castle. Each line of standard input is a request, with tabs between its fields:
 *
 * <pre>OPERATION INPUT OUTPUT CERTIFICATE KEY-OR-DETACHED-CONTENT WORDS</pre>
 *
 * The answer is a line: "ok", or the reason. Words for sign: detached, pss. Words for encrypt: gcm, oaep,
 * kari (GOST keys; NIST keys always use it), plain-wrap (GOST 28147 key wrap without diversification), ukm,
 * static (agree with the given key). Sm.java lists the words for SM2 keys, Dstu.java for DSTU 4145 keys, and
 * Containers.java for seal and open. The word for compress is the content type. X509.java and Gost.java have
 * operations of their own. For GOST keys, sign and encrypt also take the gost engine's words: -keyid,
 * -econtent_type OID, and those that GostCipher.java lists. With the word der, both write definite lengths.
 */
public class BouncyCastle
{
    private static final ASN1ObjectIdentifier GOST_256 =
        RosstandartObjectIdentifiers.id_tc26_gost_3410_12_256;
    private static final ASN1ObjectIdentifier GOST_512 =
        RosstandartObjectIdentifiers.id_tc26_gost_3410_12_512;
    private static final ASN1ObjectIdentifier GOST_2001 = CryptoProObjectIdentifiers.gostR3410_2001;
    private static final Map<String, String> SIGNATURES = Map.of(
        PKCSObjectIdentifiers.rsaEncryption.getId(), "SHA256withRSA", "1.2.840.10045.2.1", "SHA256withECDSA",
        "1.3.101.112", "Ed25519", GOST_256.getId(), "GOST3411-2012-256WITHECGOST3410-2012-256",
        GOST_512.getId(), "GOST3411-2012-512WITHECGOST3410-2012-512", GOST_2001.getId(),
        "GOST3411WITHECGOST3410");

    public static void main(String[] arguments) throws IOException
    {
        Security.insertProviderAt(new BouncyCastleProvider(), 1);
        var requests = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
        for (String line; (line = requests.readLine()) != null;) {
            try {
                serve(line.split("\t", -1));
                System.out.println("ok");
            } catch (Exception refusal) {
                System.out.println((refusal + "; cause: " + refusal.getCause()).replace('\n', ' '));
            }
        }
    }

    private static void serve(String[] field) throws Exception
    {
        byte[] input = read(field[1]);
        var words = List.of(field[5].split(" "));
        if (field[0].startsWith("x509-")) {
            Files.write(Path.of(field[2]), X509.serve(field[0], input, field[3], field[4], words));
            return;
        }
        if (Dstu.owns(field[3]) && !field[0].equals("lock")) {
            Files.write(Path.of(field[2]), Dstu.serve(field[0], input, field[3], field[4], words));
            return;
        }
        var certs = field[3].isEmpty() ? List.<X509Certificate>of() : certificates(field[3]);
        var cert = certs.isEmpty() ? null : certs.get(0);
        boolean keyless = field[4].isEmpty() || field[0].equals("verify");
        var request = new Request(cert, keyless ? null : key(field[4]), words);
        Files.write(Path.of(field[2]), switch (field[0]) {
            case "add-signer" -> Signers.add(input, signer(request));
            case "sign" -> sign(input, request);
            case "countersign" -> Signers.countersign(input, signer(request));
            case "verify" -> verify(input, certs, field[4].isEmpty() ? null : read(field[4]));
            case "encrypt" -> encrypt(input, request);
            case "decrypt" -> Gost.has2015Cipher(input) ? Gost.decrypt(input, request)
                                                        : decrypt(input, cert, request.key());
            case "seal" -> Containers.seal(input, request);
            case "compress" -> new CMSCompressedDataGenerator().generate(
                new CMSProcessableByteArray(new ASN1ObjectIdentifier(field[5]), input), new ZlibCompressor())
                .getEncoded();
            case "lock" -> KeyStores.lock(input, request);
            case "open" -> Containers.open(input, request);
            default -> Gost.serve(field[0], input, certs, request);
        });
    }

    private static byte[] sign(byte[] content, Request request) throws Exception
    {
        if (Sm.owns(request.cert()))
            return Sm.sign(content, request.cert(), request.key(), request.words());
        var generator = new CMSSignedDataGenerator();
        generator.addSignerInfoGenerator(signer(request));
        generator.addCertificate(new JcaX509CertificateHolder(request.cert()));
        int option = request.words().indexOf("-econtent_type");
        var type = option < 0 ? PKCSObjectIdentifiers.data : Gost.oid(request.words().get(option + 1));
        return generator.generate(new CMSProcessableByteArray(type, content), !request.has("detached"))
            .getEncoded(request.has("der") ? ASN1Encoding.DER : ASN1Encoding.BER);
    }

    private static SignerInfoGenerator signer(Request request) throws Exception
    {
        var cert = request.cert();
        String usual = Sm.owns(cert) ? "SM3withSM2" : signatureFor(cert.getPublicKey());
        String algorithm = request.has("pss") ? "SHA256withRSAandMGF1" : usual;
        var builder = new JcaSimpleSignerInfoGeneratorBuilder();
        return request.has("-keyid") ? builder.build(algorithm, request.key(), keyIdentifier(cert))
                                     : builder.build(algorithm, request.key(), cert);
    }

    static String signatureFor(PublicKey key)
    {
        var algorithm = SubjectPublicKeyInfo.getInstance(key.getEncoded()).getAlgorithm();
        return SIGNATURES.get(algorithm.getAlgorithm().getId());
    }

    private static byte[] verify(byte[] cms, List<X509Certificate> roots, byte[] content) throws Exception
    {
        var signed = content == null ? new CMSSignedData(cms)
                                     : new CMSSignedData(new CMSProcessableByteArray(content), cms);
        if (signed.getSignerInfos().size() == 0)
            throw new CMSException("no signer");
        Signers.verify(signed.getSignerInfos(), signed.getCertificates(), roots);
        return (byte[]) signed.getSignedContent().getContent();
    }

    private static byte[] encrypt(byte[] content, Request request) throws Exception
    {
        var cert = request.cert();
        var words = request.words();
        if (Sm.owns(cert))
            return Sm.encrypt(content, cert, words);
        if (GostCipher.isNamed(request))
            return Gost.encrypt(content, request);
        var data = new CMSProcessableByteArray(content);
        if (words.contains("gcm")) {
            var generator = new CMSAuthEnvelopedDataGenerator();
            generator.addRecipientInfoGenerator(recipient(request));
            var cipher = new JceCMSContentEncryptorBuilder(CMSAlgorithm.AES256_GCM).build();
            return generator.generate(data, (OutputAEADEncryptor)cipher).getEncoded();
        }
        var generator = new CMSEnvelopedDataGenerator();
        generator.addRecipientInfoGenerator(recipient(request));
        var cipher = isGost(cert) ? CMSAlgorithm.GOST28147_GCFB : CMSAlgorithm.AES256_CBC;
        return generator.generate(data, new JceCMSContentEncryptorBuilder(cipher).build())
            .toASN1Structure()
            .getEncoded(request.has("der") ? ASN1Encoding.DER : ASN1Encoding.BER);
    }

    static RecipientInfoGenerator recipient(Request request) throws Exception
    {
        var cert = request.cert();
        if (cert.getPublicKey().getAlgorithm().equals("EC"))
            return ecdh(request);
        if (request.has("kari"))
            return vko(request);
        if (request.has("-keyid"))
            return new JceKeyTransRecipientInfoGenerator(keyIdentifier(cert), cert.getPublicKey());
        if (!request.has("oaep"))
            return new JceKeyTransRecipientInfoGenerator(cert);
        var oaep = new OAEPParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256,
                                         PSource.PSpecified.DEFAULT);
        return new JceKeyTransRecipientInfoGenerator(
            cert,
            new JcaAlgorithmParametersConverter().getAlgorithmIdentifier(
                PKCSObjectIdentifiers.id_RSAES_OAEP, oaep));
    }

    private static RecipientInfoGenerator ecdh(Request request) throws Exception
    {
        var curve = ASN1ObjectIdentifier.getInstance(keyAlgorithm(request.cert()).getParameters());
        var own = originator("EC", org.bouncycastle.asn1.x9.ECNamedCurveTable.getName(curve), request);
        return new JceKeyAgreeRecipientInfoGenerator(CMSAlgorithm.ECDH_SHA256KDF, own.getPrivate(),
                                                     own.getPublic(), CMSAlgorithm.AES256_WRAP)
            .setUserKeyingMaterial(request.has("ukm") ? Sm.random(24) : null)
            .addRecipient(request.cert());
    }

    private static RecipientInfoGenerator vko(Request request) throws Exception
    {
        var cert = request.cert();
        boolean plainWrap = request.has("plain-wrap");
        var algorithm = keyAlgorithm(cert);
        var curve =
            GOST3410PublicKeyAlgParameters.getInstance(algorithm.getParameters()).getPublicKeyParamSet();
        var own = originator("ECGOST3410-2012", ECGOST3410NamedCurves.getName(curve), request);
        var agreement = algorithm.getAlgorithm().equals(GOST_256)
            ? RosstandartObjectIdentifiers.id_tc26_agreement_gost_3410_12_256
            : RosstandartObjectIdentifiers.id_tc26_agreement_gost_3410_12_512;
        var wrap = plainWrap ? CryptoProObjectIdentifiers.id_Gost28147_89_None_KeyWrap
                             : CryptoProObjectIdentifiers.id_Gost28147_89_CryptoPro_KeyWrap;
        return new JceKeyAgreeRecipientInfoGenerator(agreement, own.getPrivate(), own.getPublic(), wrap)
            .setUserKeyingMaterial(Sm.random(8))
            .addRecipient(cert);
    }

    private static byte[] decrypt(byte[] cms, X509Certificate cert, PrivateKey key) throws Exception
    {
        var info = org.bouncycastle.asn1.cms.ContentInfo.getInstance(cms);
        boolean authenticated = info.getContentType().equals(
            org.bouncycastle.asn1.cms.CMSObjectIdentifiers.authEnvelopedData);
        var recipients = authenticated ? new CMSAuthEnvelopedData(info).getRecipientInfos()
                                       : new CMSEnvelopedData(info).getRecipientInfos();
        byte[] keyId = keyIdentifier(cert);
        var name = new JcaX509CertificateHolder(cert).getIssuer();
        var transport = recipients.get(new KeyTransRecipientId(name, cert.getSerialNumber(), keyId));
        if (transport instanceof KeyTransRecipientInformation && Sm.owns(cert))
            return transport.getContent(Sm.recipient(key));
        if (transport instanceof KeyTransRecipientInformation)
            return transport.getContent(authenticated ? new JceKeyTransAuthEnvelopedRecipient(key)
                                                      : new JceKeyTransEnvelopedRecipient(key));
        var agreement = recipients.get(new KeyAgreeRecipientId(name, cert.getSerialNumber()));
        if (agreement == null)
            agreement = recipients.get(new KeyAgreeRecipientId(keyId));
        if (agreement == null)
            throw new CMSException("not a recipient");
        return agreement.getContent(new JceKeyAgreeEnvelopedRecipient(key));
    }

    /** With a static key, the public half is a stand-in, for the caller to replace by an identifier. */
    private static KeyPair originator(String algorithm, String curve, Request request)
        throws GeneralSecurityException
    {
        var generator = KeyPairGenerator.getInstance(algorithm);
        generator.initialize(new ECGenParameterSpec(curve));
        var fresh = generator.generateKeyPair();
        return request.has("static") ? new KeyPair(fresh.getPublic(), request.key()) : fresh;
    }

    private static byte[] keyIdentifier(X509Certificate cert) throws GeneralSecurityException
    {
        var identifier =
            SubjectKeyIdentifier.fromExtensions(new JcaX509CertificateHolder(cert).getExtensions());
        return identifier == null ? null : identifier.getKeyIdentifier();
    }

    static AlgorithmIdentifier keyAlgorithm(X509Certificate cert) throws GeneralSecurityException
    {
        return new JcaX509CertificateHolder(cert).getSubjectPublicKeyInfo().getAlgorithm();
    }

    private static boolean isGost(X509Certificate cert) throws GeneralSecurityException
    {
        return List.of(GOST_256, GOST_512, GOST_2001).contains(keyAlgorithm(cert).getAlgorithm());
    }

    private static PrivateKey key(String path) throws IOException
    {
        try (var parser = new PEMParser(new FileReader(path))) {
            return BouncyCastleProvider.getPrivateKey((PrivateKeyInfo)parser.readObject());
        }
    }

    private static List<X509Certificate> certificates(String path) throws IOException, CertificateException
    {
        var certs = new ArrayList<X509Certificate>();
        try (var parser = new PEMParser(new FileReader(path))) {
            for (Object next; (next = parser.readObject()) != null;)
                certs.add(new JcaX509CertificateConverter().getCertificate((X509CertificateHolder)next));
        }
        return certs;
    }

    static byte[] read(String path) throws IOException
    {
        return Files.readAllBytes(Path.of(path));
    }
}
