# For ./run races, which configures a build with ThreadSanitizer.
executable('sealgate-races', '../../cli/main.c', 'library_sync.c', dependencies: cli_dep,
  build_by_default: false)
