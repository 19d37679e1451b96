name: worldlock
description: Plan, apply, check and update locked simulator worlds
branding:
  icon: lock
  color: blue

inputs:
  mode:
    description: plan, apply, status, update, or setup, which only installs the command and gives the cache outputs
    default: plan
  environment:
    description: An environment's name or path. Default is the only one
  prefix:
    description: Install below this folder, instead of in the engines' own
  mirror:
    description: Registry folders or URLs to try before the origins, one on each line
  slurm:
    description: Options for srun. With these, apply and status run on every node that Slurm allocates
  token:
    description: For comments, statuses and pull requests; and for github sources, where the job has no other token for them
    default: ${{ github.token }}
  context:
    description: For apply, the name of the commit status. Default is worldlock/<environment>, with Slurm or your runner's name
  engine:
    description: The entry that gets a variable which several engines need
  packages:
    description: For update, the only packages or engine labels to move, one on each line
  plan-file:
    description: For plan, a file in which to save the plan for this machine, instead of comparing with the base branch. For apply, such a file, to apply exactly that
  at:
    description: For apply and status, an earlier lock, by its fingerprint, a git revision or a record. The checkout needs fetch-depth 0
  strict:
    description: Count customisations as drift
    default: "false"
  deep:
    description: Hash every file, instead of trusting sizes and times
    default: "false"
  wait:
    description: For apply, the seconds to wait for running jobs before refusing
  worldlock:
    description: The worldlock command to use, where the runner has one. Default is to build this ref, once

outputs:
  changed:
    description: true when there is a change, an update or drift
    value: ${{ steps.worldlock.outputs.changed }}
  fingerprint:
    description: The lock's fingerprint
    value: ${{ steps.worldlock.outputs.fingerprint }}
  plan-file:
    description: A file with the mode's result, as --json prints it; or the saved plan, where the input plan-file asked for one
    value: ${{ steps.worldlock.outputs.plan-file }}
  cache-key:
    description: The key for actions/cache
    value: ${{ steps.worldlock.outputs.cache-key }}
  cache-restore-key:
    description: The restore key for actions/cache, so that an update fetches only what changed
    value: ${{ steps.worldlock.outputs.cache-restore-key }}
  store-path:
    description: The path for actions/cache
    value: ${{ steps.worldlock.outputs.store-path }}
  pull-request:
    description: For update, the number of the pull request
    value: ${{ steps.worldlock.outputs.pull-request }}

runs:
  using: composite
  steps:
    - id: node
      shell: bash
      run: |
        if node -e 'const [a, b] = process.versions.node.split("."); process.exit(a * 1000 + +b < 20019 ? 1 : 0)' 2>/dev/null
        then echo "missing=false" >> "$GITHUB_OUTPUT"
        else echo "missing=true" >> "$GITHUB_OUTPUT"
        fi

    - if: steps.node.outputs.missing == 'true'
      uses: actions/setup-node@v5
      with:
        node-version: 24
        package-manager-cache: false

    - id: worldlock
      shell: bash
      run: exec node "$GITHUB_ACTION_PATH/scripts/action.js"
      env:
        INPUT_MODE: ${{ inputs.mode }}
        INPUT_ENVIRONMENT: ${{ inputs.environment }}
        INPUT_PREFIX: ${{ inputs.prefix }}
        INPUT_MIRROR: ${{ inputs.mirror }}
        INPUT_SLURM: ${{ inputs.slurm }}
        INPUT_TOKEN: ${{ inputs.token }}
        INPUT_JOB_TOKEN: ${{ github.token }}
        INPUT_CONTEXT: ${{ inputs.context }}
        INPUT_ENGINE: ${{ inputs.engine }}
        INPUT_PACKAGES: ${{ inputs.packages }}
        INPUT_PLAN_FILE: ${{ inputs.plan-file }}
        INPUT_AT: ${{ inputs.at }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_DEEP: ${{ inputs.deep }}
        INPUT_WAIT: ${{ inputs.wait }}
        INPUT_WORLDLOCK: ${{ inputs.worldlock }}
