# Fails when a node has drifted from the lock.
name: Check worlds
on:
  schedule:
    - cron: "17 5 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  status:
    runs-on: self-hosted
    steps:
      - uses: actions/checkout@v5
      - uses: your-org/worldlock@main # your copy of this repository, best pinned to a commit
        with:
          mode: status
          slurm: --nodelist=gpu[01-04] --partition=gpu --time=20
          deep: true
