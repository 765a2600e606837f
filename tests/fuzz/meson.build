# In the build that ./run fuzz instruments, libFuzzer drives the targets. Elsewhere they replay files.
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')
fuzz_support = static_library('fuzz-support', 'fuzz.c', fuzzing ? [] : ['replay.c'], dependencies: milter_dep)

derivations = ['PKCS5_PBKDF2_HMAC', 'PKCS12_key_gen_utf8', 'EVP_PBE_CipherInit', 'EVP_PBE_scrypt', 'EVP_MAC_final']
# Each target's further sources, and the functions that it stands in for.
targets = {
  'aliases': [[], ['milter_table_text_read']],
  'answers': [['der_mutator.c'], ['http_fetch', 'secret_generate', 'ASN1_item_verify', 'X509_CRL_verify']],
  'backup': [[], []],
  'cms': [['der_mutator.c', 'cheap.c'], derivations + ['cms_signature_check']],
  'csv': [[], []],
  'keys': [['der_mutator.c', 'cheap.c'], derivations],
  'policy': [[], []],
  'smime': [['gmime_oracle.c'], []],
  'smtp': [[], ['connect']],
  'stamp': [[], ['milter_stamp_key', 'EVP_CipherUpdate', 'EVP_CipherFinal_ex']],
  'subject': [[], []],
}
programs = []
foreach name, needs : targets
  link_args = fuzzing ? ['-fsanitize=fuzzer'] : []
  foreach function : needs[1]
    link_args += '-Wl,--wrap=' + function
  endforeach
  programs += executable(name, name + '.c', needs[0], link_whole: fuzz_support, dependencies: cli_dep,
    link_args: link_args)
endforeach
alias_target('fuzz-targets', programs)
