import { join } from 'node:path';
import { unescape as decode } from 'node:querystring';
import { pathProblem } from '../../model/names.js';
import type { Engine } from '../engine.js';

/** `wla://<module>[@host:port]/<path>` is the module's `art/<path>`. */
function resolveAddress(address: string): { name: string; path: string } | undefined {
  const [, module, asset] = /^wla:\/\/([^/@]+)(?:@[^/]*)?\/+(.+)$/i.exec(address) ?? [];
  if (module === undefined || asset === undefined) return undefined;
  const [name, path] = [decode(module), `art/${decode(asset)}`];
  return pathProblem(name) || pathProblem(path) ? undefined : { name, path };
}

/** The Open Wonderland server. */
export const wonderland: Engine = {
  name: 'wonderland',
  title: 'Open Wonderland',
  resolving: {
    releases: ['0.5', '0.5-dev'],
    hintForMissing: () => 'if it comes with Open Wonderland, list it with `provided: true`',
  },
  reading: {
    manifestName: 'module.xml',
    marksPackage: (fileName) => fileName === 'module.xml',
    format: async () => (await import('./format.js')).wonderlandFormat,
    ignoredFolders: ['META-INF'],
  },
  placing: {
    defaultRoot: ({ userHome }) => join(userHome, '.wonderland-server'),
    packagePath: ({ engineVersion, name }) => `${engineVersion}/run/content/modules/installed/${name}`,
    role: () => undefined,
    transformVersion: 1,
    notice: (event) =>
      event === 'changed' ? 'restart the Wonderland server, which reads its modules only when it starts' : undefined,
  },
  running: { resolveAddress },
};
