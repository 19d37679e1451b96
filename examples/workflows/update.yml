# Keeps one pull request open with the newest versions that the ranges allow.
name: Update worlds
on:
  schedule:
    - cron: "43 4 * * 1"
  workflow_dispatch:

# The repository's settings must also let Actions create pull requests.
permissions:
  contents: write
  pull-requests: write

concurrency: update-worlds

jobs:
  update:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: your-org/worldlock@main # your copy of this repository, best pinned to a commit
        with:
          mode: update
