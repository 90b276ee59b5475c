site_name: gpucat
theme: readthedocs
nav:
  - index.md
  - installing.md
  - Ways in: [photographs.md, video.md, training.md, cameras.md, methods.md, fitting.md]
  - Reference: [command-line.md, python.md, api.md, files.md, batches.md, gpus.md, performance.md, upgrading.md, architecture.md]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences  # for the docstrings' examples
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_source: false
            show_root_heading: true
            show_if_no_docstring: true
            filters: ["!^_", "^__call__$"]
            merge_init_into_class: true
