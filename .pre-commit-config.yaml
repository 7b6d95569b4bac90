# These run the tools of the active environment, so that they are the versions that .ci/run uses.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, jupyter, markdown]
      - id: lint-imports
        name: layers
        entry: lint-imports
        language: system
        pass_filenames: false
        files: ^xstablesums/
