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
  releases: ['0.5', '0.5-dev'],
  changeNotice: 'restart the Wonderland server, which reads its modules only when it starts',
  defaultRoot: ({ userHome }) => join(userHome, '.wonderland-server'),
  packagePath: (version, name) => `${version}/run/content/modules/installed/${name}`,
  resolveAddress,
  hasBuiltIns: true,
  manifestName: 'module.xml',
  marksPackage: (fileName) => fileName === 'module.xml',
  format: async () => (await import('./format.js')).wonderlandFormat,
  ignoredFolders: ['META-INF'],
  role: () => undefined,
  transformVersion: 1,
};
