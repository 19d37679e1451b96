/** What a machine should hold: one platform of a lock, with this machine's roots. */
import { join, resolve } from 'node:path';
import * as z from 'zod/mini';
import { realPath } from '../disk/files.js';
import type { Engine } from '../engines/engine.js';
import { ENGINE_NAMES, engineNamed } from '../engines/index.js';
import type { Address, EngineRequest, Environment } from '../environment/environment.js';
import type { Identity } from '../environment/identity.js';
import { expandRoot } from '../environment/paths.js';
import { digestText, nameText, oneOf, pathText, versionText } from '../formats/schema.js';
import { dependenciesOf, fingerprintOf, installedDigest, type Lock } from '../lock/lock.js';
import { locationOf, type Shipment } from '../lock/obtain.js';
import { errorAt } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { groupBy } from '../model/order.js';
import type { Platform } from '../model/platform.js';
import { cached } from '../model/tasks.js';
import { listOf } from '../model/words.js';

/** What receipts and history both record of an installed package. */
export const installedShape = {
  engine: oneOf('engine', ENGINE_NAMES),
  engineVersion: versionText,
  name: nameText,
  version: versionText,
  /** Below the root. */
  path: pathText,
  /** The digest of what is installed. */
  tree: digestText,
  shipped: digestText,
  overlay: z.optional(digestText),
  executables: z.readonly(z.array(pathText)),
  provides: z.readonly(z.array(z.string())),
};

/** A package that should be installed. */
export const wantedSchema = z.object({ ...installedShape, label: z.string(), root: z.string(), size: z.number() });

/** A package that should be installed. */
export type Wanted = z.infer<typeof wantedSchema>;

/** An engine entry and its root. `setting` is the environment's `root:` as typed, where that chose the root. */
export const siteSchema = z.object({
  label: z.string(),
  engine: installedShape.engine,
  version: versionText,
  root: z.string(),
  setting: z.optional(z.string()),
});

/** An engine entry and its root. */
export type Site = z.infer<typeof siteSchema>;

/** A machine's state, as history keeps it. */
export interface State {
  readonly owner: Identity;
  readonly prefix?: string;
  readonly platform: Platform;
  readonly fingerprint: string;
  readonly engines: readonly Site[];
  readonly packages: readonly Wanted[];
}

/** Where to get a package that the store lacks, and why it is wanted. */
export interface Supply extends Shipment {
  readonly overlay?: Address;
  /** Empty when the environment asks for it by name. */
  readonly neededBy: readonly string[];
}

/** A state to reach. One from history has no supplies: it must come from the store. */
export interface Target extends State {
  readonly supplies: ReadonlyMap<Wanted, Supply>;
}

/** An engine's root: the first of the prefix, `root:`, the engine's own variable and its own default. */
export function rootOf(
  host: Host,
  engine: Engine,
  prefix: string | undefined,
  setting?: EngineRequest['root'],
): string {
  if (prefix !== undefined) return join(prefix, engine.name);
  if (setting) return expandRoot(host, setting);
  const variable = engine.rootVariable && host.variables[engine.rootVariable];
  return variable ? resolve(host.cwd, variable) : engine.defaultRoot(host);
}

/** The state that a lock asks of this machine. */
export function targetOf(
  host: Host,
  environment: Environment,
  lock: Lock,
  machine: Pick<State, 'owner' | 'prefix' | 'platform'>,
): Target {
  const { prefix, platform } = machine;
  if (!lock.platforms.includes(platform)) {
    const message = `this environment is for ${listOf(lock.platforms)}, not for ${platform}`;
    throw errorAt(
      'platform-not-locked',
      environment.platformsPlace,
      message,
      `add ${platform} to \`platforms\`, or choose one with --platform`,
    );
  }
  const spellings = new Map<string, string>();
  const engines: Site[] = [];
  const packages: Wanted[] = [];
  const supplies = new Map<Wanted, Supply>();
  for (const locked of lock.engines) {
    const { label, version: engineVersion } = locked;
    const engine = engineNamed(locked.engine);
    const request = environment.engines.find((one) => one.label === label && one.engine === engine);
    const spelled = rootOf(host, engine, prefix, request?.root);
    const root = cached(spellings, realPath(spelled), () => spelled);
    engines.push({
      label,
      engine: engine.name,
      version: engineVersion,
      root,
      setting: prefix ? undefined : request?.root?.text,
    });
    const needers = groupBy(
      locked.packages.flatMap((one) => dependenciesOf(one).map((name) => ({ name, by: one.name }))),
      (edge) => edge.name,
    );
    for (const one of locked.packages) {
      const {
        name,
        version,
        overlay,
        builds: { [platform]: build },
      } = one;
      if (!build) continue;
      const { tree: shipped, executables, provides } = build;
      const path = engine.packagePath(engineVersion, name);
      const size = build.installed?.size ?? build.size;
      const wanted = {
        engine: engine.name,
        engineVersion,
        name,
        version,
        path,
        tree: installedDigest(build),
        shipped,
        overlay,
        executables,
        provides,
        label,
        root,
        size,
      };
      packages.push(wanted);
      const location = request && locationOf(request, one, platform);
      const neededBy = one.requested ? [] : (needers.get(name) ?? []).map((edge) => edge.by);
      supplies.set(wanted, {
        name,
        version,
        build,
        location,
        neededBy,
        overlay: request?.packages.find((other) => other.name === name)?.overlay,
      });
    }
  }
  return { ...machine, fingerprint: fingerprintOf(lock, platform), engines, packages, supplies };
}
