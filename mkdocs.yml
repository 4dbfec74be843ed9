site_name: Equilibria
site_description: Find the Nash equilibria of games given as payoff functions.
use_directory_urls: false  # So that the pages' <img> tags have the same paths as in the repository.
hooks: [docs/hooks.py]
watch: [README.md, examples, equilibria, games]
exclude_docs: |
  hooks.py
  __pycache__/
not_in_nav: |
  examples/*

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.top, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., games]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false, warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - A new game: tutorial.md
      - Gallery: gallery.md
  - How-to guides:
      - Recipes: recipes.md
      - Larger models: larger-models.md
      - Chance and information: information.md
      - Games over time: dynamics.md
      - Evolving populations: evolution.md
      - Demand: demand.md
      - Sweeps: sweeps.md
      - Sensitivity and tuning: sensitivity.md
      - Formulas: formulas.md
      - Regions: regions.md
      - Reports: reports.md
      - Table games: tables.md
      - Plug-ins: plug-ins.md
  - Explanation:
      - Solvers: solvers.md
      - Proof on intervals: proof.md
      - Performance: performance.md
      - Code map: code.md
  - Reference:
      - Commands, files and limits: reference.md
      - Python API: api.md
      - Built-in games:
          - Overview: games/README.md
          - games/price-duopoly.md
          - games/capacity-then-price.md
          - games/echelon.md
          - games/outside-competition.md
          - games/chain-duopoly.md
          - games/newsvendor.md
          - games/sequential-sales.md
          - games/returns.md
          - games/pricing-newsvendor.md
          - games/newsvendor-competition.md
          - games/store-network.md
          - games/contract.md
