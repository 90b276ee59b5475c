site_name: gpucat
theme: readthedocs
nav:
  - index.md
  - Ways in: [photographs.md, training.md, video.md, cameras.md, methods.md, fitting.md]
  - Reference: [command-line.md, python.md, api.md, files.md, batches.md, gpus.md, performance.md, architecture.md]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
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
