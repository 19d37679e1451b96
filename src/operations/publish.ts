import { describePackage } from '../engines/describe.js';
import type { Engine, Manifest } from '../engines/engine.js';
import { Findings } from '../engines/findings.js';
import { reportFindings } from '../engines/refuse.js';
import { ALONE, checkPackage } from '../engines/validate.js';
import { WorldlockError } from '../model/errors.js';
import { ANY, bothRanges, isRange } from '../model/range.js';
import type { PublishResult } from '../model/results.js';
import type { Tree } from '../model/tree.js';
import { publicUrl } from '../model/urls.js';
import { quote } from '../model/words.js';
import type { Release } from '../registry/format.js';
import { keyOf, releaseOf } from '../registry/format.js';
import { keyTaken, RegistryWriter } from '../registry/writer.js';
import type { Session } from '../session/session.js';
import { openOrigin } from '../sources/open-origin.js';
import type { Origin } from '../sources/origin.js';
import { storeOrigin } from '../sources/take.js';
import { operate, userPath } from './options.js';
import type { ValidateOptions } from './validate.js';
import { engineOfPackage } from './validate.js';

/** Options of `publish`. */
export interface PublishOptions extends ValidateOptions {
  /** A registry's folder, which is made if need be. */
  readonly to: string;
  /** The engine versions that it is for, where the package does not say or says more. */
  readonly engineVersion?: string;
}

/** Somewhere that takes releases. */
interface Publisher {
  readonly shown: string;
  releases(): Promise<readonly Release[]>;
  /** Adds a tree of the store, and gives the release that has its key afterwards. */
  add(release: Omit<Release, 'archive'>, tree: Tree, subject: string): Promise<Release | undefined>;
}

function folderPublisher(session: Session, engine: Engine, to: string): Publisher {
  const writer = writerFor(session, to);
  return {
    shown: writer.shown,
    releases: async () => writer.releases(engine.name),
    add: async (release, tree, subject) =>
      (await writer.addReleases(engine.name, [{ ...release, archive: await writer.addArchive(tree, subject) }]))[0],
  };
}

/** The writer for the registry folder that `--to` names. */
export function writerFor(session: Session, to: string): RegistryWriter {
  if (to.trim() !== '' && !/^[a-z][a-z\d+.-]+:/i.test(to))
    return new RegistryWriter(session, userPath(session.host, to));
  throw new WorldlockError('usage', `${quote(publicUrl(to))} is not a folder`, {
    hint: 'write to a folder, then serve it or copy it to the server',
  });
}

/** The manifest of a package that has no error. */
export async function checkedManifest(session: Session, engine: Engine, origin: Origin): Promise<Manifest> {
  const findings = new Findings();
  const manifest = await checkPackage(engine, await origin.files(), findings, ALONE);
  reportFindings(session, findings, `${origin.shown} cannot be used with ${engine.title}`);
  return manifest ?? describePackage(engine, await origin.files());
}

/** Checks a package and adds it to a registry. Publishing the same files again changes nothing. */
export function publish(options: PublishOptions): Promise<PublishResult> {
  return operate(options, async (session) => {
    const { path, to, engineVersion = ANY } = options;
    if (!isRange(engineVersion))
      throw new WorldlockError('usage', `${quote(engineVersion)} is not a version range`, {
        hint: 'write one such as 2.2.0 or ^2.1',
      });
    const engine = await engineOfPackage(session, options);
    const publisher = folderPublisher(session, engine, to);
    const origin = await openOrigin(session, { kind: 'path', target: userPath(session.host, path) }, engine);
    const own = await checkedManifest(session, engine, origin);
    const manifest = { ...own, engineRange: bothRanges(own.engineRange, engineVersion) };
    const subject = `${manifest.title ?? manifest.name} ${manifest.version}`;
    const { tree } = await storeOrigin(session, origin, subject);
    const release = releaseOf(manifest, tree);
    const before = (await publisher.releases()).find((one) => keyOf(one) === keyOf(release));
    const holder = before && before.tree !== tree.digest ? before : await publisher.add(release, tree, subject);
    if (holder?.tree !== tree.digest) throw keyTaken(publisher.shown, release, holder ?? release);
    const { name, title = null, version, platform = null, engineRange, size, archive } = holder;
    return {
      registry: publisher.shown,
      engine: engine.name,
      name,
      title,
      version,
      platform,
      engineRange,
      tree: tree.digest,
      size,
      archive,
      added: !before,
    };
  });
}
