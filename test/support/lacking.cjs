// Makes the filesystem lack what LACKS lists, as some real ones do. It is loaded with --require.
const fs = require('node:fs');

const refuse = (code, syscall, path) => {
  throw Object.assign(new Error(`${code}: lacking, ${syscall}`), { code, syscall, path: String(path) });
};
const isFolder = (path) => fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory();
const inStaging = (path) => path.includes('staging');
const changeStats = (change) => {
  const changed = (real, ...args) => {
    const stats = real(...args);
    return stats && !args[1]?.bigint ? Object.assign(stats, change(stats)) : stats;
  };
  return { statSync: changed, lstatSync: changed };
};
const whole = (time) => Math.floor(time / 1000) * 1000;
const listings = new Map();

/** For each lack, the calls that differ. Each gets the real call first. */
const LACKS = {
  'folder-renames': {
    renameSync: (real, from, to) => (isFolder(from) ? refuse('EXDEV', 'rename', from) : real(from, to)),
  },
  'one-device': {
    renameSync: (real, from, to) =>
      inStaging(from) !== inStaging(to) ? refuse('EXDEV', 'rename', from) : real(from, to),
  },
  'hard-links': { linkSync: (_, from) => refuse('ENOTSUP', 'link', from) },
  symlinks: { symlinkSync: (_, target) => refuse('EPERM', 'symlink', target) },
  'executable-bits': {
    chmodSync: (real, path, mode) => real(path, isFolder(path) ? mode : mode & 0o666),
    openSync: (real, path, flags) => real(path, flags),
    writeFileSync: (real, path, content, options) => real(path, content, { flag: options?.flag }),
  },
  chmod: { chmodSync: (_, path) => refuse('EPERM', 'chmod', path) },
  utimes: { utimesSync: (_, path) => refuse('ENOTSUP', 'utime', path) },
  milliseconds: changeStats(({ mtimeMs, ctimeMs }) => ({ mtimeMs: whole(mtimeMs), ctimeMs: whole(ctimeMs) })),
  'change-times': changeStats(({ mtimeMs }) => ({ mtimeMs: whole(mtimeMs), ctimeMs: whole(mtimeMs) })),
  times: changeStats(() => ({ mtimeMs: 0, ctimeMs: 0 })),
  'stable-inodes': changeStats(() => ({ ino: Math.floor(Math.random() * 1e9) })),
  fsync: { fsyncSync: () => refuse('EINVAL', 'fsync', '') },
  statfs: { statfsSync: (_, path) => refuse('ENOSYS', 'statfs', path) },
  proc: { readlinkSync: (real, path) => (path.startsWith('/proc/') ? refuse('ENOENT', 'readlink', path) : real(path)) },
  'fresh-claims': {
    readdirSync(real, path, options) {
      if (!/claims/.test(path)) return real(path, options);
      if (!(listings.get(path)?.until > Date.now()))
        listings.set(path, { until: Date.now() + 300, names: fs.existsSync(path) ? real(path, options) : [] });
      return listings.get(path).names;
    },
  },
};

/** Gives the function that ends it. */
function lack(names) {
  const originals = { ...fs };
  const calls = names.flatMap((name) => Object.entries(LACKS[name]));
  for (const [call, instead] of calls) {
    const real = fs[call];
    fs[call] = (...args) => instead(real, ...args);
  }
  return () => Object.assign(fs, Object.fromEntries(calls.map(([call]) => [call, originals[call]])));
}

if (process.env.LACKS) lack(process.env.LACKS.split(' '));

/** The variables with which a command meets such a filesystem. */
const lacking = (...names) => ({ LACKS: names.join(' '), NODE_OPTIONS: `--require ${JSON.stringify(__filename)}` });

const KINDS = Object.keys(LACKS);

module.exports = { KINDS, lack, lacking };
