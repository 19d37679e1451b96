name: Release
on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - run: npm test
      - run: npm run release -- --tag "$GITHUB_REF_NAME"
      - name: Try the wheel and the executable
        env:
          WORLDLOCK_PREFIX: ${{ runner.temp }}/worlds
        run: |
          python3 -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" install --no-index --find-links build worldlock
          "$RUNNER_TEMP/venv/bin/worldlock" apply --locked --env demo
          build/worldlock-*-linux-x64 status --env demo
      - name: Publish
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes build/worldlock-* build/SHA256SUMS
