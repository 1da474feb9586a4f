site_name: golem_mp
theme: readthedocs
nav:
  - Contents: index.md
  - first-steps.md
  - Checking your own code:
      - compare.md
      - audit.md
      - expressions.md
      - batches.md
      - long-runs.md
  - Studying a singularity:
      - tutorial-singularities.md
      - landau.md
      - scan.md
      - tutorial-sheets.md
      - sheets.md
  - Testing identities:
      - tutorial-wrong-branch.md
      - testing.md
  - Reference:
      - conventions.md
      - kinematics.md
      - precision.md
      - proofs.md
      - records.md
      - tensors.md
      - orders.md
      - derivatives.md
      - amplitudes.md
      - momenta.md
      - looptools.md
      - golem95.md
      - quadrature.md
      - demos.md
      - api.md
  - How it works:
      - architecture.md
      - formulas.md
      - validation.md
      - peers.md
      - speed.md
validation:
  nav:
    omitted_files: warn
  links:
    anchors: warn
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
