# Comments on each pull request with what it would change, and fails it when the lock is out of date.
name: Plan worlds
on: pull_request

permissions:
  contents: read
  pull-requests: write

concurrency:
  group: plan-worlds-${{ github.ref }}
  cancel-in-progress: true

jobs:
  plan:
    runs-on: ubuntu-latest # never a runner of your own: a pull request may come from a fork
    steps:
      - uses: actions/checkout@v5
      - uses: your-org/worldlock@main # your copy of this repository, best pinned to a commit
        with:
          mode: plan
