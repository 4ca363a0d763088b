site_name: daskgraph
site_dir: build/site
strict: true
exclude_docs: "*.py"
hooks: [docs/site_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            force_inspection: true  # the docstrings of analyses are made from their options
            show_root_heading: true
            show_source: false
            inherited_members: true
            filters: ["!^_"]
markdown_extensions: [pymdownx.superfences]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start: index.md
  - Tutorials:
      - A cohort: tutorial.md
      - A designed experiment: experiment.md
      - Single cells: scanpy.md
      - Two layers: layers.md
      - wgcna.md
  - Your study:
      - choosing.md
      - inputs.md
      - sheets.md
      - preparation.md
      - studies.md
      - cells.md
  - Analyses:
      - check: check.md
      - programs: programs.md
      - modules: modules.md
      - pairs.md
      - screen: screen.md
      - network: network.md
      - regulators: regulators.md
      - diffcor: diffcor.md
      - diffnet: diffnet.md
      - replicate: replicate.md
      - subsets: subsets.md
  - Results:
      - results.md
      - interpretation.md
      - genes.md
      - glossary.md
      - changelog.md
  - Large runs:
      - clusters.md
      - deploying.md
  - Evidence:
      - calibration.md
      - benchmarks.md
  - Reference:
      - Commands: reference.md
      - Python: python.md
      - architecture.md
