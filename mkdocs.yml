site_name: skbw
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - start.md
  - Using it:
      - methods.md
      - beat-model.md
      - decompose.md
      - measuring.md
      - tuning.md
      - pipelines.md
      - classifiers.md
      - holter.md
      - pytorch.md
      - moving.md
      - inputs.md
      - files.md
      - commands.md
      - report.md
      - pictures.md
      - long-records.md
      - clusters.md
  - Evidence:
      - benchmark.md
      - accuracy.md
      - speed.md
  - changelog.md
  - bibliography.md
  - api.md
  - extending.md
  - contributing.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_source: false
            show_bases: false
            show_root_heading: true
            heading_level: 3
