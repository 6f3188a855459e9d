site_name: wavefill
site_description: The full space-time traffic state of a road, from whatever was measured on it.
theme:
  name: readthedocs
  highlightjs: false
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_source: false
            separate_signature: true
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Start: [index.md, app.md, tutorial.md, getting-data.md, glossary.md]
  - Your data: [input.md, probes.md, detectors.md, checks.md, stations.md]
  - Fields: [estimate.md, lanes.md, volumes.md, history.md, fields.md, large.md]
  - Answers: [answers.md, report.md, study.md, batch.md, follow.md]
  - Methods: [auto.md, method.md, compare.md, paper.md, benchmarks.md]
  - Code: [reference.md, architecture.md]
