// Four real Slurm nodes on this machine, in a network namespace from which nothing outside can be reached. It needs root.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { until, writeFiles } from './lab.ts';

export const NODES = ['n1', 'n2', 'n3', 'n4'];

/** `variables` put this cluster's commands on PATH. */
export async function startSlurm(t, folder) {
  const host = hostname().split('.')[0];
  const settings = `ClusterName=test
    SlurmctldHost=${host}(127.0.0.1)
    SlurmUser=root
    AuthInfo=socket=${folder}/munge.socket
    ProctrackType=proctrack/linuxproc
    TaskPlugin=task/none
    MpiDefault=none
    KillOnBadExit=1
    MessageTimeout=3
    StateSaveLocation=${folder}/state
    SlurmctldPidFile=${folder}/ctld.pid
    SlurmctldLogFile=${folder}/ctld.log
    SlurmdSpoolDir=${folder}/spool-%n
    SlurmdPidFile=${folder}/%n.pid
    SlurmdLogFile=${folder}/%n.log
    NodeName=n[1-4] NodeHostname=${host} NodeAddr=127.0.0.1 Port=[17001-17004] CPUs=2
    SlurmdParameters=config_overrides
    SelectType=select/cons_tres
    SelectTypeParameters=CR_CPU
    PartitionName=all Nodes=ALL Default=YES State=UP\n`;
  writeFiles(folder, { 'slurm.conf': settings.replace(/^ +/gm, '') });
  fs.writeFileSync(join(folder, 'munge.key'), randomBytes(128), { mode: 0o400 });
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin`, SLURM_CONF: join(folder, 'slurm.conf') };
  const daemons = new Map();
  t.after(() => {
    for (const daemon of daemons.values()) daemon.kill('SIGKILL');
  });
  const start = (name, program, ...args) => daemons.set(name, spawn(program, args, { env, stdio: 'ignore' }));
  // Slurm looks names up only when some interface besides the loopback has an address.
  const network =
    'ip link set lo up && ip link add v0 type veth peer name v1 && ip addr add 10.77.0.1/24 dev v0 && ip link set v0 up && ip link set v1 up';
  start('network', 'unshare', '-n', 'sh', '-c', `${network} && touch "$0" && exec sleep 3600`, join(folder, 'ready'));
  await until(() => fs.existsSync(join(folder, 'ready')), 'a network namespace');
  const inside = ['-t', String(daemons.get('network').pid), '-n'];
  const munge = ['socket', 'key', 'pid', 'seed', 'log'].map(
    (what) => `--${what}${what === 'socket' ? '' : '-file'}=${folder}/munge.${what}`,
  );
  start('munged', 'nsenter', ...inside, 'munged', '--foreground', '--force', ...munge);
  await until(() => fs.existsSync(join(folder, 'munge.socket')), 'munged');
  start('slurmctld', 'nsenter', ...inside, 'slurmctld', '-D');
  for (const node of NODES) start(node, 'nsenter', ...inside, 'slurmd', '-D', '-N', node);
  const idle = () =>
    String(
      execFileSync('nsenter', [...inside, 'sh', '-c', 'sinfo -h -t idle -o %D || true'], { env, stdio: 'pipe' }),
    ).trim();
  await until(() => idle() === '4', 'four idle nodes');
  fs.mkdirSync(join(folder, 'bin'));
  for (const name of ['srun', 'sbatch', 'scontrol', 'scancel']) {
    const real = String(execFileSync('sh', ['-c', `command -v ${name}`], { env })).trim();
    const script = `#!/bin/sh\nexec nsenter ${inside.join(' ')} ${real} "$@"\n`;
    fs.writeFileSync(join(folder, 'bin', name), script, { mode: 0o755 });
  }
  return {
    variables: { ...env, PATH: `${folder}/bin:${env.PATH}` },
    crash: (node) => daemons.get(node).kill('SIGKILL'),
  };
}
