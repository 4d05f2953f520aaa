# Checks the files of each commit. Switch it on with: pre-commit install
# The versions of ruff here and in pyproject.toml change together.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: &ruff ["ruff~=0.17.8"]
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: *ruff
        types: [python]
      - id: conflict-markers
        name: no markers of a merge conflict
        entry: "^(<<<<<<<|>>>>>>>) "
        language: pygrep
        types: [text]
