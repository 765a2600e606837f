milter_postfix_sources = files()
