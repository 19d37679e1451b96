// A real terminal, through a tmux server of its own.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { COMMAND, until } from './lab.ts';

/** Starts a shell on a machine, in which `worldlock` is the built command. */
export async function openTerminal(
  t,
  machine,
  {
    columns = 80,
    rows = 24,
    variables = {},
    shell = 'bash --norc --noprofile',
    command = [process.execPath, COMMAND],
  } = {},
) {
  const bin = join(machine.user, 'bin');
  fs.mkdirSync(bin, { recursive: true });
  fs.writeFileSync(join(bin, 'worldlock'), `#!/bin/sh\nexec "${command.join('" "')}" "$@"\n`, {
    mode: 0o755,
  });
  const env = { ...machine.variables, PATH: `${bin}:${process.env.PATH}`, PS1: '$ ', LC_ALL: 'C.UTF-8', ...variables };
  const socket = join(machine.user, 'tmux');
  const tmux = (...args) => String(execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', socket, ...args], { env }));
  tmux('new-session', '-d', '-x', String(columns), '-y', String(rows), '-c', machine.lab.repo, shell);
  const server = Number(tmux('display', '-p', '#{pid}'));
  t.after(() => process.kill(server));
  const terminal = {
    screen: (...flags) => tmux('capture-pane', '-p', ...flags),
    keys: (...keys) => void tmux('send-keys', '--', ...keys),
    type: (line) => terminal.keys(line, 'Enter'),
    resize: (width, height) => void tmux('resize-window', '-x', String(width), '-y', String(height)),
    ask: (format) => tmux('display', '-p', format).trim(),
    /** Waits until the screen matches, and gives it. */
    async shows(pattern) {
      let screen = '';
      const matches = () => {
        screen = terminal.screen();
        return pattern.test(screen);
      };
      await until(matches, String(pattern)).catch((error) => {
        throw new Error(`${error.message}\n${screen}`);
      });
      return screen;
    },
  };
  await terminal.shows(/\S/);
  return terminal;
}
