// Mount namespaces, whose mounts end with the test, and other users. They need root.
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { COMMAND, REPOSITORY, until } from './lab.ts';

/** `sh` runs a script in it, `through` starts a program in it, and `seen` gives a path as it sees it. */
export async function mountNamespace(t) {
  const keeper = spawn('unshare', ['-m', 'sh', '-c', 'echo; exec cat'], { stdio: ['pipe', 'pipe', 'inherit'] });
  t.after(() => keeper.stdin.end());
  await new Promise((ready) => keeper.stdout.once('data', ready));
  const enter = ['-t', String(keeper.pid), '-m'];
  return {
    sh: (script, ...args) => String(execFileSync('nsenter', [...enter, 'sh', '-ec', script, 'sh', ...args])),
    through: (cwd) => ['nsenter', ...enter, 'sh', '-c', 'cd "$0" && exec "$@"', cwd],
    seen: (path) => `/proc/${keeper.pid}/root${path}`,
  };
}

const SSHFS = `import socket, subprocess, sys
ours, theirs = socket.socketpair()
subprocess.Popen(["/usr/lib/openssh/sftp-server"], stdin=ours, stdout=ours)
mount = subprocess.Popen(["sshfs", "-f", "-o", "passive", ":" + sys.argv[1], sys.argv[2]], stdin=theirs, stdout=theirs)
sys.stdin.read()
mount.kill()`;

/** Mounts a folder with sshfs and its default caching, over a socket pair. */
export async function mountOverSftp(t, namespace, folder, at) {
  fs.mkdirSync(at, { recursive: true });
  const [program, ...args] = namespace.through('/');
  const mount = spawn(program, [...args, 'python3', '-c', SSHFS, folder, at], { stdio: ['pipe', 'ignore', 'ignore'] });
  t.after(() => mount.stdin.end());
  await until(() => namespace.sh('cat /proc/self/mounts').includes(` ${at} `), 'sshfs');
}

/** Makes a machine's commands run as a user with no entry in passwd, who can read a copy of the build. */
export function asUser(machine, uid, { groups = [], umask = '022' } = {}) {
  const { top } = machine.lab;
  fs.chmodSync(top, 0o755);
  fs.chownSync(machine.user, uid, uid);
  if (!fs.existsSync(join(top, 'dist'))) fs.cpSync(join(REPOSITORY, 'dist'), join(top, 'dist'), { recursive: true });
  machine.command = COMMAND.replace(REPOSITORY, `${top}/`);
  const ids = [`--reuid=${uid}`, `--regid=${uid}`, groups.length > 0 ? `--groups=${groups}` : '--clear-groups'];
  machine.through = ['setpriv', ...ids, 'sh', '-c', `umask ${umask}; exec "$0" "$@"`];
  return machine;
}
