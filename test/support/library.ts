import * as library from '../../dist/index.js';

const operations = { ...library };

/** Runs one of the library's operations in this process, as a machine. It is much quicker than starting the command. */
export function call(machine, operation, options = {}) {
  return operations[operation]({ cwd: machine.lab.repo, variables: machine.variables, platform: 'linux', ...options });
}
