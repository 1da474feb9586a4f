site_name: golem_mp
theme: readthedocs
nav:
  - index.md
  - conventions.md
  - kinematics.md
  - precision.md
  - quadrature.md
  - orders.md
  - records.md
  - validation.md
  - architecture.md
  - api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            members_order: source
            filters: ["!^_"]
            docstring_options:
              warn_missing_types: false
