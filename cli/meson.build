cli_sources = []
subdir('io')
subdir('options')
subdir('describe')
subdir('commands')
cli_dep = declare_dependency(
  link_with: static_library('cli', cli_sources, implicit_include_directories: false,
    dependencies: milter_dep),
  dependencies: milter_dep)
