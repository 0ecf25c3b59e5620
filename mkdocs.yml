site_name: tsrsr
site_description: Batch Bayesian optimisation with the TS-RSR rule
strict: true
use_directory_urls: false
exclude_docs: |
  results/
  *.py
  __pycache__/
hooks: [docs/source_pages.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  palette: { primary: blue grey }
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 4 }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., integrations]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_", "!^internals$", "!^start_afresh$"]
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/model.md
      - tutorials/plates.md
      - tutorials/cluster.md
  - How to:
      - guide.md
      - sheets.md
      - optuna.md
      - skopt.md
      - wishes.md
      - experiments.md
      - constraints.md
      - early-stopping.md
      - long-runs.md
      - journal.md
      - changes.md
      - plots.md
      - tools.md
  - Reference:
      - api.md
      - reference/docstrings.md
      - reference/optimizer.md
      - minimize in detail: reference/minimize.md
      - reference/curves.md
      - experiment-file.md
      - reference/optuna.md
      - reference/skopt.md
      - reference/journal.md
      - reference/compatibility.md
      - glossary.md
  - Explanation:
      - method.md
      - Benchmarks:
          - Overview: benchmarks.md
          - benchmarks/rounds.md
          - benchmarks/real-work.md
          - benchmarks/wishes.md
          - benchmarks/functions.md
          - benchmarks/speed.md
          - benchmarks/adapters.md
          - benchmarks/scoreboard.md
          - benchmarks/ablations.md
          - benchmarks/paper.md
      - citing.md
      - contributing.md
