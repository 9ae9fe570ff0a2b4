site_name: suitstat
site_description: Statistics of fish stomach data and predator-prey suitabilities
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
theme:
  name: material
  font: false # or each page would fetch fonts from a third party
  features: [content.code.copy, navigation.sections, search.highlight]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            separate_signature: true
            show_signature_annotations: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, tables]
validation: { omitted_files: warn, unrecognized_links: warn, anchors: warn }
nav:
  - Start here: index.md
  - Glossary: glossary.md
  - Guides:
      - A diet study: study.md
      - Diets and a survey: known-biomass.md
      - Stomachs and an assessment: tutorial.md
      - A sea of your own: own-sea.md
      - Predation mortality: msvpa.md
      - Better suitabilities: model.md
      - How many stomachs?: design.md
      - Forecasts: forecast.md
      - Maximum sustainable yield: msy.md
      - Food webs: foodweb.md
      - The size spectrum: spectrum.md
      - Variability and overlap: overlap.md
      - Simulated seas: simulation.md
      - From Python: api.md
      - From R: r.md
  - Files:
      - Datasets: formats.md
      - Stomach records: stomachs.md
      - Lowestoft files: lowestoft.md
      - Trawl surveys: survey.md
      - Results and figures: outputs.md
  - Methods:
      - Diets and rations: diets.md
      - The verdict: stability.md
      - Noise: noise.md
      - Rice's kernel: kernel.md
      - Horbowy's Baltic: horbowy.md
      - Validation: validation.md
      - Speed and limits: speed.md
  - Reference:
      - Commands: commands.md
      - Functions and classes: reference.md
      - Troubleshooting: troubleshooting.md
      - For maintainers: architecture.md
