import { posix } from 'node:path';
import { fuelName, parseFuelUrl } from '../../model/fuel.js';

/** The file that marks a model's folder. */
export const MODEL_CONFIG = 'model.config';

/** Whether a file is named like SDF. */
export function isSdfName(path: string): boolean {
  return /\.(?:sdf|world)$/i.test(path);
}

/** The package and the file in it that one of Gazebo's URIs names. */
export function resolveUri(uri: string): { name: string; path: string } | undefined {
  const fuel = parseFuelUrl(uri);
  const [, name = '', path = ''] = /^(?:model|package):\/\/+([^/]+)\/*(.*)$/s.exec(uri) ?? [];
  const inner = posix.normalize(fuel?.path ?? path);
  return (fuel || name) && !/^\.\.(?:\/|$)/.test(inner)
    ? { name: fuel ? fuelName(fuel) : name, path: inner }
    : undefined;
}
