# What is installed beside the program.
prefix = get_option('prefix')
datadir = get_option('datadir')
docdir = datadir / 'doc' / 'sealgate'
libexecdir = prefix / get_option('libexecdir') / 'sealgate'
policy_dir = import('fs').parent(policy)
paths = {'bindir': prefix / get_option('bindir'), 'libexecdir': libexecdir, 'policy': policy}

configure_file(input: 'sealgate.service.in', output: 'sealgate.service', configuration: paths,
  install_dir: get_option('unit_dir'))
install_data('sysusers.conf', rename: 'sealgate.conf', install_dir: 'lib' / 'sysusers.d')
install_data('reload', 'socket-folder', install_dir: libexecdir, install_mode: 'rwxr-xr-x')

foreach folder : ['peers', 'trust', 'crls']
  install_emptydir(policy_dir / folder)
endforeach
install_emptydir(policy_dir / 'identities', install_mode: 'rwx------')
install_data('sealgate.conf', 'alerts.yml', install_dir: docdir / 'examples')
install_data('../README.md', '../CONTRIBUTING.md', install_dir: docdir)
install_subdir('../docs', install_dir: docdir)

# The manual pages and the completions come from the program itself, and from docs/.
if meson.can_run_host_binaries()
  words = executable('words', 'words.c', dependencies: milter_dep)
  custom_target('manuals-and-completions',
    output: ['sealgate.1', 'sealgate.conf.5', 'sealgate', '_sealgate'],
    depfile: 'generated.d',
    command: [find_program('python3', native: true), '-B', '-m', 'dist', sealgate, words, policy, prefix / docdir,
      '@OUTDIR@', '@DEPFILE@'],
    env: {'PYTHONPATH': meson.project_source_root()},
    install: true,
    install_dir: [get_option('mandir') / 'man1', get_option('mandir') / 'man5',
      datadir / 'bash-completion' / 'completions', get_option('zsh_dir')])
endif
