import { isWithin } from '../../disk/places.js';
import { describePackage } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import { Findings } from '../../engines/findings.js';
import type { Manifest } from '../../engines/format.js';
import { reportFindings } from '../../engines/refuse.js';
import { ALONE, checkPackage } from '../../engines/validate.js';
import { WorldlockError } from '../../model/errors.js';
import { userPath } from '../../model/location.js';
import { ANY, bothRanges, isRange } from '../../model/range.js';
import type { PublishResult } from '../../model/results.js';
import { publicUrl } from '../../model/urls.js';
import { quote } from '../../model/words.js';
import { openOrigin } from '../../origins/open.js';
import type { Origin } from '../../origins/origin.js';
import { storeOrigin } from '../../origins/read.js';
import { keyOf, releaseOf } from '../../registry/format.js';
import type { Publisher } from '../../registry/writer.js';
import { keyTaken, RegistryWriter } from '../../registry/writer.js';
import type { ValidateOptions } from '../look/validate.js';
import { engineOfPackage } from '../look/validate.js';
import { type Operation, operate } from '../operation.js';

/** Options of `publish`. */
export interface PublishOptions extends ValidateOptions {
  /** A registry's folder, which is made if need be, or `github:owner/repo`. */
  readonly to: string;
  /** On GitHub, the most bytes in one asset. Default: 2 GB. */
  readonly partSize?: number;
  /** The engine versions that it is for, where the package does not say or says more. */
  readonly engineVersion?: string;
}

function folderPublisher(session: Operation, engine: Engine, to: string): Publisher {
  const writer = writerFor(session, to);
  return {
    shown: writer.shown,
    async find(release) {
      const found = writer.releases(engine.name).find((one) => keyOf(one) === keyOf(release));
      // One whose archive has been lost can be published again.
      return found?.tree !== release.tree || (await writer.archiveOf(release.tree)) ? found : undefined;
    },
    add: async (release, tree, subject) =>
      (await writer.addReleases(engine.name, [{ ...release, archive: await writer.addArchive(tree, subject) }]))[0],
  };
}

/** The publisher of a type of source that knows the target, and else that of a registry's folder. */
async function publisherFor(
  session: Operation,
  engine: Engine,
  { path, to, partSize }: PublishOptions,
): Promise<Publisher> {
  for (const type of session.sourceTypes) {
    const publisher = await type.publisher?.(session, engine, { to, partSize });
    if (publisher) return publisher;
  }
  const publisher = folderPublisher(session, engine, to);
  if (!isWithin(userPath(session.host, path), userPath(session.host, to))) return publisher;
  throw new WorldlockError('usage', `${to} is inside the package, and would become part of it`, {
    hint: 'put the registry elsewhere',
  });
}

/** @internal The writer for the registry folder that `--to` names. */
export function writerFor(session: Operation, to: string): RegistryWriter {
  if (to.trim() !== '' && !/^[a-z][a-z\d+.-]+:/i.test(to))
    return new RegistryWriter(session, userPath(session.host, to));
  throw new WorldlockError('usage', `${quote(publicUrl(to))} is not a folder`, {
    hint: 'write to a folder, then serve it or copy it to the server',
  });
}

/** @internal The manifest of a package that has no error. */
export async function checkedManifest(session: Operation, engine: Engine, origin: Origin): Promise<Manifest> {
  const findings = new Findings();
  const manifest = await checkPackage(engine, await origin.files(), findings, ALONE);
  reportFindings(session, findings, `${origin.shown} cannot be used with ${engine.title}`);
  return manifest ?? describePackage(engine, await origin.files());
}

/** Checks a package and adds it to a registry. Publishing the same files again changes nothing. */
export function publish(options: PublishOptions): Promise<PublishResult> {
  return operate(options, async (session) => {
    const { path, engineVersion = ANY } = options;
    if (!isRange(engineVersion))
      throw new WorldlockError('usage', `${quote(engineVersion)} is not a version range`, {
        hint: 'write one such as 2.2.0 or ^2.1',
      });
    const engine = await engineOfPackage(session, options.path, options.engine);
    const publisher = await publisherFor(session, engine, options);
    const origin = await openOrigin(session, { kind: 'path', target: userPath(session.host, path) }, engine);
    const own = await checkedManifest(session, engine, origin);
    const manifest = { ...own, engineRange: bothRanges(own.engineRange, engineVersion) };
    const subject = `${manifest.title ?? manifest.name} ${manifest.version}`;
    const { tree } = await storeOrigin(session, origin, subject);
    const release = releaseOf(manifest, tree);
    const before = await publisher.find(release);
    const holder = before ?? (await publisher.add(release, tree, subject));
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
