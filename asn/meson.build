asn_dep = declare_dependency(
  link_with: static_library('asn', 'arena.c', 'header.c', 'reader.c', 'stream.c', 'value.c', 'writer.c',
    implicit_include_directories: false, dependencies: base_dep),
  dependencies: base_dep)
