// Real clients have public servers as their defaults, and Gazebo multicasts. So their tests run where there is only loopback.
import { spawnSync } from 'node:child_process';
import { networkInterfaces } from 'node:os';

/** Starts this file again in a network namespace of its own, unless it is in one, and then ends this process. */
export function withLoopbackAlone() {
  if (Object.keys(networkInterfaces()).join() === 'lo' && process.env.WORLDLOCK_ISOLATED) return;
  const script = ['sh', '-c', 'PATH="$PATH:/usr/sbin" ip link set lo up && exec "$@"', 'sh'];
  const command = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  const env = { ...process.env, WORLDLOCK_ISOLATED: '1' };
  process.exit(
    spawnSync('unshare', [process.getuid() === 0 ? '-n' : '-rn', ...script, ...command], { stdio: 'inherit', env })
      .status ?? 1,
  );
}
