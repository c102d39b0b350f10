# `bin/docs build` and `bin/docs serve` read this.
site_name: Tenantry
site_description: Multi-tenancy for Django and PostgreSQL, enforced by the database
strict: true
use_directory_urls: false

theme:
  name: material
  font: false # it would come from another host
  features:
    - content.code.copy
    - navigation.indexes
    - navigation.tabs
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css: [site.css]

hooks:
  - tests/docs/navigation.py
  - tests/docs/links.py

plugins:
  - search:
      # `create_tenant(...)` is then found as create_tenant.
      separator: '[\s\-.,:()\[\]"/]+'

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's anchors, so that a link works in the repository and on the site.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
