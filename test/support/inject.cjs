// Makes the filesystem fail at its nth change. Loaded with --require, it reads `<fault> <n>` from FAULT.
const fs = require('node:fs');

const CHANGES =
  'mkdir rename unlink rmdir rm link symlink chmod utimes copyFile open write writeFile ftruncate fsync'.split(' ');
// A full disk still lets files be deleted.
const NEEDS_SPACE = /^(?:mkdir|rename|link|symlink|copyFile|open|write|writeFile)$/;

/**
 * `kill` ends the process. `ENOSPC` lasts from that change on, and `EACCES` strikes once. `tally.steps` lists each change
 * that was tried, and `tally.stop()` ends the fault.
 */
function inject(fault, at) {
  const originals = Object.fromEntries(CHANGES.map((name) => [`${name}Sync`, fs[`${name}Sync`]]));
  const tally = { steps: [], stop: () => Object.assign(fs, originals) };
  let isInside = false;
  for (const name of CHANGES) {
    fs[`${name}Sync`] = (...args) => {
      const original = originals[`${name}Sync`];
      const changesNothing =
        (name === 'open' && args[1] === 'r') ||
        args[0] === 1 ||
        args[0] === 2 ||
        (name === 'mkdir' && fs.existsSync(args[0])) ||
        (name === 'rename' && !fs.lstatSync(args[0], { throwIfNoEntry: false }));
      if (isInside || changesNothing) return original(...args);
      const number = tally.steps.push(`${name} ${args[0]}${name === 'rename' ? ` ${args[1]}` : ''}`);
      if (fault === 'kill' && number === at) process.kill(process.pid, 'SIGKILL');
      if (fault === 'ENOSPC' ? number >= at && NEEDS_SPACE.test(name) : number === at)
        throw Object.assign(new Error(`${fault}: injected, ${name}`), {
          code: fault,
          syscall: name,
          path: String(args[0]),
        });
      isInside = true;
      try {
        return original(...args);
      } finally {
        isInside = false;
      }
    };
  }
  return tally;
}

const [fault, at] = process.env.FAULT?.split(' ') ?? [];
if (fault) inject(fault, Number(at));

module.exports = { inject };
