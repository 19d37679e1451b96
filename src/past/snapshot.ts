/** An environment and its lock as text, and back. */

import { dirname, join, relative, sep } from 'node:path';
import { cached } from '../collections/tasks.js';
import { isWithin, repositoryOf } from '../disk/places.js';
import type { EnvironmentReader } from '../environment/context.js';
import type { Environment } from '../environment/environment.js';
import { readEnvironment } from '../environment/read.js';
import { boundByLock } from '../lock/bind.js';
import type { Lock } from '../lock/lock.js';
import { parseLock } from '../lock/read.js';
import { formatLock } from '../lock/write.js';
import { WorldlockError } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import { LIMITS } from '../model/limits.js';
import type { Snapshot } from './record.js';
import { environmentWithoutSecrets } from './secrets.js';

/** The folder from which a snapshot's paths start. */
export function topOf(file: string): string {
  return repositoryOf(dirname(file)) ?? dirname(dirname(file));
}

/** A path from that folder, with `/`. */
export function pathFromTop(top: string, path: string): string {
  return relative(top, path).split(sep).join('/');
}

/** The environment in a file, with all that it extends, and a lock. */
export function snapshotOf(reader: EnvironmentReader, file: string, lock: Lock): Snapshot {
  const [top, texts] = [topOf(file), new Map<string, string>()];
  const environmentText = (path: string, read: () => string): string => cached(texts, pathFromTop(top, path), read);
  readEnvironment(
    { engines: reader.engines, sourceTypes: reader.sourceTypes, host: { ...reader.host, environmentText } },
    file,
  );
  const clean = [...texts].map(([path, text]) => [path, environmentWithoutSecrets(text)]);
  return { environment: { file: pathFromTop(top, file), texts: Object.fromEntries(clean) }, lock: formatLock(lock) };
}

/** Thrown for a file that a snapshot does not have. */
export class NotInSnapshot extends Error {}

/** What a snapshot says, as if its files lay below `top`. `source` names it in messages. */
export function openSnapshot(
  reader: EnvironmentReader,
  top: string,
  { environment, lock: text }: Snapshot,
  source: string,
): { environment: Environment; lock: Lock } {
  const environmentText = (path: string, read: () => string): string => {
    const inner = pathFromTop(top, path);
    const held = Object.hasOwn(environment.texts, inner) ? environment.texts[inner] : undefined;
    if (held === undefined && isWithin(top, path)) throw new NotInSnapshot(inner);
    assertSmall(`${inner} of ${source}`, held?.length ?? 0, LIMITS.environmentBytes);
    return held ?? read();
  };
  assertSmall(`the lock of ${source}`, text.length, LIMITS.lockBytes);
  const { lock, edited } = parseLock(reader.engines, text, `the lock of ${source}`);
  if (edited)
    throw new WorldlockError(
      'lock-invalid',
      `the lock of ${source} was edited or merged, and its fingerprints do not match it`,
      { hint: 'choose another state' },
    );
  const past = { engines: reader.engines, sourceTypes: reader.sourceTypes, host: { ...reader.host, environmentText } };
  return { environment: boundByLock(readEnvironment(past, join(top, environment.file)), lock), lock };
}
