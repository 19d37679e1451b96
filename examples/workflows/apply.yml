# Makes every node match the lock when a change is merged.
name: Apply worlds
on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read
  statuses: write

# A newer run replaces one that is still waiting, which is safe: each applies the whole lock.
concurrency: apply-worlds

jobs:
  apply:
    runs-on: self-hosted # a submitting host, whose work folder and tool cache the nodes can see
    steps:
      - uses: actions/checkout@v5
      - uses: your-org/worldlock@main # your copy of this repository, best pinned to a commit
        with:
          mode: apply
          slurm: --nodelist=gpu[01-04] --partition=gpu --time=60 # leave this out to apply on the runner itself
          mirror: /shared/worlds
          wait: 1800
