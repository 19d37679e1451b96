import { parseJson } from '../../formats/json.js';
import type { Value } from '../../formats/value.js';
import { errorAt } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { tidyPath } from '../../model/names.js';
import { parsePlatform } from '../../model/platform.js';
import { quote } from '../../model/words.js';
import type { Manifest } from '../format.js';
import { CONFIG, scenarioFiles, scenarioProvided } from './scenario-names.js';

/** The list of worlds. Real files call it `worlds`, and Holodeck's specification calls it `maps`. */
export function worldList(config: Value): Value | undefined {
  return config.get('worlds', 'maps');
}

/** The names of a package's worlds. */
export function worldNames(config: Value): string[] {
  return (worldList(config)?.items ?? []).flatMap((world) => world.get('name')?.string ?? []);
}

/** Reads `config.json`. Many programs have a file of that name, so one without worlds is not a package. */
export async function readManifest(files: PackageFiles): Promise<Partial<Manifest> | undefined> {
  if (!files.sizes.has(CONFIG)) return undefined;
  const { root } = parseJson(await files.read(CONFIG), files.shown(CONFIG), 'package-invalid');
  const list = worldList(root);
  if (!list && !(root.get('path') && root.get('platform'))) return undefined;

  const binary = tidyPath(root.get('path')?.string ?? '');
  const stated = root.get('platform');
  const guessed = /\.exe$/i.test(binary) ? 'windows' : 'linux';
  const platform = stated ? parsePlatform(stated.string ?? '') : guessed;
  if (platform === undefined || platform === 'macos') {
    const message = `unknown platform ${quote(String(stated?.plain))}`;
    throw errorAt('package-invalid', (stated ?? root).place, message, 'write "Linux" or "Windows"');
  }
  const worlds = worldNames(root);
  const scenarios = scenarioFiles(files.sizes.keys(), worlds).flatMap((path) => scenarioProvided(path) ?? []);
  return {
    name: root.get('name')?.string,
    version: root.get('version')?.spelling?.trim(),
    platform,
    worlds,
    provides: [...new Set([...worlds.map((world) => `world ${world}`), ...scenarios])],
    executables: files.sizes.has(binary) ? [binary] : [],
  };
}
