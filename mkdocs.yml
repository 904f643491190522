site_name: stablefit
site_description: Bayesian inference for alpha-stable distributions
site_dir: build/site
# The pages then open from the disk. Only the search needs a server.
use_directory_urls: false
strict: true
validation: {anchors: warn, unrecognized_links: warn, omitted_files: warn}
hooks: [scripts/site_hooks.py]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            # The keywords of fit and backtest come from a table, so they are not in the source's signatures.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            inherited_members: true
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
