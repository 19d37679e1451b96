# Runs your own tests on the locked worlds, which are cached between runs.
name: Test on the locked worlds
on: [push, pull_request]

permissions:
  contents: read
  statuses: write

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - id: worlds
        uses: your-org/worldlock@main # your copy of this repository, best pinned to a commit
        with:
          mode: setup
      - uses: actions/cache@v5
        with:
          path: ${{ steps.worlds.outputs.store-path }}
          key: ${{ steps.worlds.outputs.cache-key }}
          restore-keys: ${{ steps.worlds.outputs.cache-restore-key }}
      - uses: your-org/worldlock@main
        with:
          mode: apply
      - run: worldlock run -- python -m pytest
