site_name: ccaa-opt
site_description: Antenna array synthesis in Python
copyright: MIT licence, the ccaa-opt authors
site_dir: build/site
use_directory_urls: false  # So that the built site opens from a disk.
exclude_docs: |
  /site/*.py
  __pycache__/

nav:
  - Home: index.md
  - Getting started: getting-started.md
  - Guides:
      - A thinned ring array: thinning.md
      - A panel for real hardware: guide.md
      - Errors and yield: yield.md
      - Beam tables and EIRP: codebooks.md
      - Radar panels: radar.md
      - Microphone arrays and wideband filters: filters.md
      - A study for a paper: paper-study.md
      - A plugin: plugins.md
      - The app: app.md
  - Reference:
      - The spec: spec.md
      - Conventions: conventions.md
      - Scan range and band: scan.md
      - Masks and objectives: masks.md
      - Free positions: positions.md
      - Real elements: elements.md
      - Native solvers: solvers.md
      - Solvers from other libraries: libraries.md
      - The papers' algorithms: algorithms.md
      - Following, stopping and timing a run: runs.md
      - Fronts and comparisons: studies.md
      - Benchmarking: benchmarking.md
      - Pictures and reports: reports.md
      - Files in and out: files.md
      - Glossary: glossary.md
  - Python API:
      - api.md  # docs/site/api.py adds a page for each of its sections.
  - Methods and evidence:
      - Methods: methods.md
      - The five papers: papers.md
      - Performance: performance.md
      - Bibliography: bibliography.md
  - For contributors:
      - Contributing: contributing.md
      - Architecture: architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site fetches nothing from elsewhere.
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.sections]
extra_css: [site/style.css]

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences

hooks: [docs/site/api.py, docs/site/schema.py, docs/site/sources.py]
watch: [ccaa_opt]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            heading_level: 2
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
