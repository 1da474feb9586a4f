site_name: golem_mp
theme: readthedocs
nav:
  - index.md
  - Values:
      - conventions.md
      - kinematics.md
      - precision.md
      - quadrature.md
      - tensors.md
      - orders.md
      - batches.md
      - proofs.md
      - records.md
  - Other programs:
      - libraries.md
      - compare.md
      - testing.md
      - tutorial-wrong-branch.md
      - peers.md
  - Golem95:
      - golem95.md
      - steering.md
      - momenta.md
      - demos.md
  - Singularities:
      - landau.md
      - scan.md
      - tutorial-singularities.md
      - amplitudes.md
      - long-runs.md
  - The project:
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
