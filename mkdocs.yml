site_name: genmodel
site_dir: build/site
# The site then also opens from disk.
use_directory_urls: false
hooks: [.ci/site_layout.py]
watch: [README.md, CHANGELOG.md, genmodel]

nav:
  - Home: README.md
  - Learning:
      - From step tests to a model: docs/tutorial.md
      - From ordinary operation to a model: docs/logs.md
      - Glossary: docs/glossary.md
  - Tasks:
      - Read logs: docs/files.md
      - Judge a model: docs/grade.md
      - Choose experiments: docs/experiments.md
      - Simulate and predict: docs/simulation.md
      - Plan the heating: docs/plans.md
      - Tune and control: docs/control.md
      - Run a twin: docs/twin.md
      - Feed twins from a plant: docs/feeds.md
      - Export a model: docs/export.md
      - Train offline: docs/jobs.md
      - Operate the service: docs/operation.md
      - Troubleshoot: docs/troubleshooting.md
  - Reference:
      - Commands: docs/commands.md
      - Python: docs/api.md
      - Python packages: docs/api-packages.md
      - Service: docs/service.md
      - Model file: docs/model-file.md
      - Plants: docs/plants.md
      - Architecture: docs/architecture.md
      - Changelog: CHANGELOG.md
  - Method:
      - Method: docs/method.md
      - Identification: docs/identification.md
      - Maps: docs/maps.md
      - Accuracy: docs/accuracy.md
      - Benchmarks: docs/benchmarks.md
      - Sources: docs/sources.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # As GitHub makes anchors.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 90
            docstring_section_style: list
            filters: ["!^_"]
            # Several parameters may share one line of a docstring.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
