import java.security.cert.*;
import java.util.*;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.jcajce.*;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.*;
import org.bouncycastle.util.CollectionStore;
import org.bouncycastle.util.Store;

/** Walks signatures and their countersignatures, which Bouncy Castle leaves to the caller. */
class Signers
{
    /** Every signature at every depth must be good, and its certificate issued by one of the roots. */
    static void verify(SignerInformationStore signers, Store<X509CertificateHolder> certs,
                       Collection<? extends Certificate> roots) throws Exception
    {
        for (SignerInformation signer : signers) {
            var holder = certs.getMatches(null).stream().filter(signer.getSID()::match).findFirst();
            var cert = new JcaX509CertificateConverter().getCertificate(holder.orElseThrow());
            var issuer = roots.stream().filter(
                root -> ((X509Certificate)root).getSubjectX500Principal().equals(
                    cert.getIssuerX500Principal()));
            cert.verify(issuer.findFirst().orElseThrow().getPublicKey());
            boolean stock = !signer.getEncryptionAlgOID().equals(Sm.SIGNATURE_35275.getId());
            var verifier = stock ? new JcaSimpleSignerInfoVerifierBuilder().build(cert) : Sm.verifier(cert);
            if (!signer.verify(verifier))
                throw new CMSException("bad signature");
            verify(signer.getCounterSignatures(), certs, roots);
        }
    }

    static byte[] add(byte[] cms, SignerInfoGenerator signer) throws Exception
    {
        var signed = new CMSSignedData(cms);
        var generator = new CMSSignedDataGenerator();
        generator.addSigners(signed.getSignerInfos());
        generator.addCertificates(signed.getCertificates());
        generator.addSignerInfoGenerator(signer);
        generator.addCertificate(signer.getAssociatedCertificate());
        return generator.generate(signed.getSignedContent(), true).getEncoded(ASN1Encoding.DER);
    }

    /** Countersigns each signature that has no countersignature yet, whether it is good or not. */
    static byte[] countersign(byte[] cms, SignerInfoGenerator signer) throws Exception
    {
        var signed = new CMSSignedData(cms);
        var generator = new CMSSignedDataGenerator();
        generator.addSignerInfoGenerator(signer);
        var certs = new ArrayList<>(signed.getCertificates().getMatches(null));
        certs.add(signer.getAssociatedCertificate());
        signed = CMSSignedData.replaceSigners(signed, extend(signed.getSignerInfos(), generator));
        return CMSSignedData.replaceCertificatesAndCRLs(signed, new CollectionStore<>(certs), null, null)
            .getEncoded(ASN1Encoding.DER);
    }

    private static SignerInformationStore extend(SignerInformationStore signers,
                                                 CMSSignedDataGenerator generator) throws CMSException
    {
        var extended = new ArrayList<SignerInformation>();
        for (SignerInformation signer : signers) {
            var below = signer.getCounterSignatures();
            extended.add(SignerInformation.addCounterSigners(
                SignerInformation.replaceUnsignedAttributes(signer, null),
                below.size() == 0 ? generator.generateCounterSigners(signer) : extend(below, generator)));
        }
        return new SignerInformationStore(extended);
    }
}
