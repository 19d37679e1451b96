import { Command } from 'commander';
import { addEditingCommands, addSpaceCommands } from './commands/daily.js';
import { addEditCommands } from './commands/edit.js';
import { addLockCommands } from './commands/lock.js';
import { addLookCommands } from './commands/look.js';
import { addMachineCommands } from './commands/machine.js';
import { addShareCommands } from './commands/share.js';
import { addComfortCommands } from './commands/shell.js';
import { addClusterCommands } from './commands/train.js';
import { parseCount, repeated } from './help.js';

/** Set by the build. */
declare const WORLDLOCK_VERSION: string;

const EPILOGUE = `
Exit codes: 0 success, 1 error, 2 differences found.
WORLDLOCK_HOME holds the store and the history.
See \`worldlock <command> --help\` for a command's options and examples.`;

/** The command line. It throws where it would exit, and prints no error itself. */
export function createProgram(): Command {
  const program = new Command('worldlock')
    .description('Lock simulator worlds, and make any machine match the lock byte for byte.')
    .version(WORLDLOCK_VERSION)
    .option(
      '-e, --env <name|path>',
      'the environment (default: WORLDLOCK_ENV, else the only one, or the default, in environments/)',
    )
    .option('--prefix <dir>', "install below <dir>/<engine>, instead of in the engines' own folders")
    .option('--platform <name>', "linux, windows or macos (default: this machine's)")
    .option('--mirror <url|dir>', 'a registry to try before the origins; may be repeated', repeated)
    .option('-j, --jobs <n>', 'the most requests at once for each host, and threads (default: 8)', parseCount)
    .option('--limit-rate <rate>', 'the most bytes a second to download, such as 20M')
    .option('--offline', 'make no network request')
    .option('--json', 'print one JSON document')
    .option('-q, --quiet', 'show no progress or notes')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .addHelpText('after', EPILOGUE)
    .helpCommand(false)
    .exitOverride();
  addEditCommands(program);
  addLockCommands(program);
  addMachineCommands(program);
  addClusterCommands(program);
  addEditingCommands(program);
  addSpaceCommands(program);
  addShareCommands(program);
  addLookCommands(program);
  addComfortCommands(program);
  program.command('__action', { hidden: true }).action(async () => (await import('../action/main.js')).runAction());
  program
    .command('__python <operation> <request>', { hidden: true })
    .action(async (name: string, request: string) => (await import('./python.js')).answerPython(name, request));
  return program.commandsGroup('Help:').helpCommand('help [command]', "show a command's help");
}
