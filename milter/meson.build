milter_sources = []
subdir('people')
subdir('gateway')
subdir('partners')
subdir('inbound')
subdir('pass')
subdir('postfix')
subdir('admin')
subdir('admin/import')
subdir('admin/backup')
subdir('monitor')
subdir('mta')
subdir('daemon')
milter_dep = declare_dependency(
  link_with: static_library('milter', milter_sources, implicit_include_directories: false,
    dependencies: [smime_dep, config_dep, libmilter, threads]),
  dependencies: [smime_dep, config_dep, libmilter, threads])
