/** Variables as commands for a shell to evaluate. No value can end its quotes. */

import type { EnvResult } from '../model/results.js';

interface Shell {
  set(name: string, value: string): string;
  unset(name: string): string;
}

const sh: Shell = {
  set: (name, value) => `export ${name}='${value.replaceAll("'", "'\\''")}'`,
  unset: (name) => `unset ${name}`,
};

/** The shells that `env` writes for. */
export const SHELLS = {
  sh,
  bash: sh,
  zsh: sh,
  fish: {
    set: (name, value) => `set -gx ${name} '${value.replace(/['\\]/g, '\\$&')}'`,
    // Erasing a variable that is not set fails, and would be the status of the whole.
    unset: (name) => `set -e ${name}; or true`,
  },
  powershell: {
    // PowerShell takes typographic quotes for plain ones.
    set: (name, value) => `$env:${name} = '${value.replace(/['\u2018-\u201b]/g, '$&$&')}'`,
    unset: (name) => `$env:${name} = $null`,
  },
} satisfies Record<string, Shell>;

/** These describe the machine, so a value from an earlier evaluation must not stay. */
const STATE = ['WORLDLOCK_FINGERPRINT', 'WORLDLOCK_CUSTOMISATION'];

/** A script that sets some variables. Each line ends in `;`, since an unquoted `eval` joins them. */
export function shellScript(shell: keyof typeof SHELLS, variables: EnvResult): string {
  const { set, unset } = SHELLS[shell];
  const lines = [
    ...STATE.filter((name) => !(name in variables)).map(unset),
    ...Object.entries(variables).map(([name, value]) => set(name, value)),
  ];
  return lines.map((line) => `${line};\n`).join('');
}
