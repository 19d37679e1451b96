/** The versions of each package that one engine entry can choose from: its lock's, its sources' and its inline ones. */

import { cached } from '../collections/tasks.js';
import { describePackage, runsOn } from '../engines/describe.js';
import { linksToOthers } from '../engines/engine.js';
import type { Manifest } from '../engines/format.js';
import type { Requirement } from '../environment/environment.js';
import { allSources, type EngineRequest, type PackageRequest } from '../environment/environment.js';
import type { LockedEngine, LockedPackage } from '../lock/lock.js';
import { commitOfPackage } from '../lock/lock.js';
import { isFrom, lockedSource, originAt, sameSource } from '../lock/requests.js';
import { errorAt, formatPlace, hasCode, SOURCE_FAILURES, WorldlockError } from '../model/errors.js';
import type { Address } from '../model/location.js';
import { type ByPlatform, type Platform, platformEntries } from '../model/platform.js';
import { ANY, allows, bothRanges } from '../model/range.js';
import { compareVersions, newestFirst } from '../model/version.js';
import { quote } from '../model/words.js';
import type { Session } from '../session/session.js';
import type { Build, Listed, Offer, Source } from '../sources/source.js';
import type { SourceSpec } from '../sources/source-type.js';

/** One version that could be chosen. With `pinned`, the lock's builds stay, and the offer fills in new platforms. */
export interface Candidate {
  readonly name: string;
  readonly version: string;
  readonly source?: SourceSpec;
  readonly offeredFor?: string;
  readonly pinned?: LockedPackage;
  readonly offer?: Offer;
}

/** A candidate that has been read: what it needs on all platforms together, and its builds that are not pinned yet. */
export interface Choice extends Candidate, Pick<Manifest, 'title' | 'engineRange' | 'requires'> {
  readonly builds: ByPlatform<Build>;
}

/** What one engine entry is resolved from. */
export interface ResolveContext {
  readonly session: Session;
  readonly request: EngineRequest;
  readonly platforms: readonly Platform[];
  readonly previous: LockedEngine | undefined;
  /** Whether `update` has set a package free, or the engine when there is no name. */
  isUnlocked(name?: string): boolean;
}

/** Finds candidates, and remembers all that it has read. */
export class Candidates {
  readonly #context: ResolveContext;
  readonly #requests: ReadonlyMap<string, PackageRequest>;
  readonly #locked: ReadonlyMap<string, LockedPackage>;
  readonly #sources: Map<string, Promise<Source>>;
  readonly #titles = new Map<string, string>();
  /** For a name that is only needed by others, the sources of their own that those come from. */
  readonly #bringers = new Map<string, Set<SourceSpec>>();
  /** For such a name, the commit of the first package that needed it. */
  readonly #companions = new Map<string, string>();
  /** For such a name, the paths at which others look for it, and the lines that ask for it. */
  readonly #linkedAt = new Map<string, Set<string>>();
  readonly #askedAt = new Map<string, Map<string, Requirement>>();
  readonly #names = new Map<string, Promise<Set<string>>>();
  /** Set once a source has been asked whose answers depend on the engine version. */
  askedPerEngineVersion = false;

  /** The engine versions that the sources have something for, once `listEngineVersions` has run. */
  listedEngineVersions: readonly string[] = [];

  /** With `earlier`, it goes on with the sources that that one has opened. */
  constructor(context: ResolveContext, earlier?: Candidates) {
    this.#sources = earlier ? earlier.#sources : new Map();
    this.#context = context;
    this.#requests = new Map(context.request.packages.map((one) => [one.name, one]));
    this.#locked = new Map(context.previous?.packages.map((one) => [one.name, one]));
  }

  request(name: string): PackageRequest | undefined {
    return this.#requests.get(name);
  }

  /** The version to stay at if that can be done. */
  preferred(name: string): string | undefined {
    return this.#context.isUnlocked(name) ? undefined : this.#locked.get(name)?.version;
  }

  /** The sources that may supply a name, in priority order. */
  sourcesFor(name: string): readonly SourceSpec[] {
    const { source, sources } = this.request(name) ?? {};
    if (source || sources) return sources ?? [source as SourceSpec];
    const { request } = this.#context;
    const paths = this.linkedPaths(name);
    const serves = (spec: SourceSpec): boolean =>
      paths.length === 0 || paths.some((path) => spec.type.servesPath?.(spec, path) ?? true);
    // A package with a source of its own brings along the folders beside it that it reaches into.
    const bringers = this.request(name) ? [] : [...(this.#bringers.get(name) ?? [])];
    return [...bringers, ...request.sources.filter((spec) => spec.type.holds.includes('packages') && serves(spec))];
  }

  linkedPaths(name: string): string[] {
    return [...(this.#linkedAt.get(name) ?? [])];
  }

  /** The lines of packages' own files that ask for a name. */
  asksFor(name: string): Requirement[] {
    return [...(this.#askedAt.get(name)?.values() ?? [])];
  }

  /** A source's failure, at the line that made it necessary to ask. */
  #blamed(name: string, error: unknown): unknown {
    const place = this.asksFor(name)[0]?.place ?? (name.includes('/') ? this.request(name)?.place : undefined);
    if (!place || !(error instanceof WorldlockError) || error.place || !hasCode(error, ...SOURCE_FAILURES))
      return error;
    return errorAt(error.code, place, `cannot get ${name}: ${error.message}`, error.hint);
  }

  /** What to call a package in a message. */
  title(name: string): string {
    return this.#titles.get(name) ?? this.#locked.get(name)?.title ?? name;
  }

  async browse(spec: SourceSpec, engineVersions: readonly string[], platform: Platform): Promise<Listed[]> {
    return (await this.source(spec)).browse(engineVersions, platform);
  }

  /** Asks the sources that the environment's packages may come from. */
  async listEngineVersions(): Promise<void> {
    const listed = new Map<string, string[]>();
    for (const { name, sources } of [...this.#requests.values()].filter(({ inline }) => !inline)) {
      for (const spec of this.sourcesFor(name)) {
        if (!listed.has(spec.name)) listed.set(spec.name, (await (await this.source(spec)).engineVersions?.()) ?? []);
        const versions = listed.get(spec.name) ?? [];
        // Where a registry has the engine's own program, the official bucket behind it is not contacted.
        if (sources && versions.length > 0 && (await this.namesIn(spec, versions)).has(name)) break;
      }
    }
    this.listedEngineVersions = [...listed.values()].flat();
  }

  source(spec: SourceSpec): Promise<Source> {
    return cached(this.#sources, spec.name, () =>
      spec.type.open(this.#context.session, spec, this.#context.request.engine),
    );
  }

  /** The names that a source has for any of these engine versions. */
  namesIn(spec: SourceSpec, engineVersions: readonly string[]): Promise<Set<string>> {
    return cached(
      this.#names,
      `${spec.name} ${engineVersions}`,
      async () => new Set(await (await this.source(spec)).names(engineVersions)),
    );
  }

  /** The locked version, while it still comes from where the environment says. */
  pinned(name: string): Candidate | undefined {
    const { previous, request } = this.#context;
    const pinned = this.preferred(name) === undefined ? undefined : this.#locked.get(name);
    if (!pinned) return undefined;
    const candidate = { name, version: pinned.version, offeredFor: pinned.offeredFor, pinned };
    const inline = this.request(name)?.inline;
    if (inline) {
      const stays = ([platform, address]: [Platform, Address]): boolean =>
        address.kind === 'url' && (!pinned.builds[platform] || isFrom(pinned.builds[platform], address));
      return pinned.source === undefined && platformEntries(inline).every(stays) ? candidate : undefined;
    }
    const source = allSources(request).find((spec) => spec.name === pinned.source);
    const before = previous?.sources.find((one) => one.name === pinned.source);
    const stays =
      source &&
      (this.sourcesFor(name).some((spec) => spec.name === source.name) ||
        (source.only !== undefined && !this.request(name))) &&
      sameSource(lockedSource(source), before);
    return stays ? { ...candidate, source } : undefined;
  }

  /**
   * Every version of a name, best first. Which source owns the name is settled over all `allowed` engine versions, so
   * that a later source cannot take it over, while manifests are read only for those that are `open`.
   */
  async all(name: string, allowed: readonly string[], open: readonly string[]): Promise<Candidate[]> {
    const pinned = this.pinned(name);
    const inline = this.request(name)?.inline;
    const range = this.request(name)?.range ?? ANY;
    // A look at a URL can cost a whole download, and only `update` is meant to find anything new there.
    if (
      inline &&
      pinned &&
      allows(range, pinned.version) &&
      this.#context.platforms.every((one) => pinned.pinned?.builds[one])
    )
      return [pinned];
    const { source, offers } = inline
      ? { source: undefined, offers: [await this.#inlineOffer(name, inline)] }
      : await this.#listed(name, allowed, open).catch((error: unknown) => Promise.reject(this.#blamed(name, error)));
    if (offers[0]?.title !== undefined) this.#titles.set(name, offers[0].title);
    const fresh = offers.map(
      (offer): Candidate => ({ name, version: offer.version, offeredFor: offer.offeredFor, source, offer }),
    );
    const [preferred, companion] = [this.preferred(name), this.request(name) ? undefined : this.#companions.get(name)];
    const rank = ({ version, offer }: Candidate): number =>
      version === preferred ? 0 : companion !== undefined && offer?.commit === companion ? 1 : 2;
    fresh.sort((a, b) => rank(a) - rank(b) || newestFirst(a.version, b.version));
    return pinned ? [{ ...pinned, offer: await this.#offerBehind(pinned, fresh) }, ...fresh] : fresh;
  }

  /** The offer that gives a locked package its builds for new platforms. Those of a commit come from that commit. */
  async #offerBehind(
    { name, version, offeredFor, source, pinned }: Candidate,
    fresh: readonly Candidate[],
  ): Promise<Offer | undefined> {
    const { platforms } = this.#context;
    const commit = commitOfPackage(pinned);
    const isIt = (one: Pick<Offer, 'version' | 'offeredFor'>): boolean =>
      one.version === version && one.offeredFor === offeredFor;
    if (commit === undefined || !source)
      return fresh.find((one) => isIt(one) && one.source?.name === source?.name)?.offer;
    if (platforms.every((platform) => pinned?.builds[platform])) return undefined;
    return (await (await this.source(source)).at?.(commit, version).offers(name, [], platforms))?.find(isIt);
  }

  async #listed(
    name: string,
    allowed: readonly string[],
    open: readonly string[],
  ): Promise<{ source?: SourceSpec; offers: Offer[] }> {
    for (const spec of this.sourcesFor(name)) {
      const source = await this.source(spec);
      const owns = source.has ? await source.has(name) : (await this.namesIn(spec, allowed)).has(name);
      this.askedPerEngineVersion ||= owns && source.perEngineVersion === true;
      // A source is asked even for a name that it does not list: it throws if what it could not read may be that one.
      const offers = await source.offers(name, owns ? open : [], this.#context.platforms);
      if (owns) return { source: spec, offers };
    }
    return { offers: [] };
  }

  async #inlineOffer(name: string, inline: ByPlatform<Address>): Promise<Offer> {
    const { session, request } = this.#context;
    const builds = new Map<Platform, Build>();
    for (const [platform, address] of platformEntries(inline)) {
      const origin = await originAt(session, address, request.engine);
      const manifest = await describePackage(request.engine, await origin.files(), { name });
      if (manifest.name !== name) {
        const message = `${origin.shown} holds the package ${quote(manifest.title ?? manifest.name)}, not ${quote(name)}`;
        throw errorAt('package-invalid', address.place, message, `list it as ${quote(manifest.name)}`);
      }
      builds.set(platform, {
        origin,
        manifest,
        location: { [address.kind]: address.portable, from: address.from, unpack: address.unpack },
      });
    }
    const version = [...builds.values()][0]?.manifest.version ?? '';
    return {
      version,
      async build(platform: Platform): Promise<Build | { missing: string }> {
        const build = builds.get(platform);
        if (!build || !runsOn(request.engine, build.manifest, platform)) {
          return { missing: `${build?.origin.shown} is a build for ${build?.manifest.platform}, not for ${platform}` };
        }
        const differs = compareVersions(build.manifest.version, version) !== 0;
        return differs ? { missing: `its build for ${platform} is version ${build.manifest.version}` } : build;
      },
    };
  }

  /** What a candidate needs, or why it cannot serve every platform. */
  async describe(candidate: Candidate): Promise<Choice | { missing: string }> {
    const { name: own, pinned, offer } = candidate;
    let engineRange = pinned?.engineRange ?? ANY;
    const requires = new Map(pinned?.requires);
    const builds: { [P in Platform]?: Build } = {};
    for (const platform of this.#context.platforms.filter((one) => !pinned?.builds[one])) {
      const build = (await offer
        ?.build(platform)
        .catch((error: unknown) => Promise.reject(this.#blamed(own, error)))) ?? {
        missing: `there is no build for ${platform}`,
      };
      if ('missing' in build) return build;
      builds[platform] = build;
      if (build.manifest.title !== undefined) this.#titles.set(own, build.manifest.title);
      engineRange = bothRanges(engineRange, build.manifest.engineRange);
      for (const [name, range] of build.manifest.requires)
        requires.set(name, bothRanges(requires.get(name) ?? ANY, range));
    }
    for (const { manifest } of Object.values(builds))
      for (const [name, place] of manifest.requiredAt ?? [])
        cached(this.#askedAt, name, () => new Map()).set(formatPlace(place), {
          name,
          range: requires.get(name) ?? ANY,
          place,
        });
    const linking = [...Object.values(builds).map(({ manifest }) => manifest), ...Object.values(pinned?.builds ?? {})];
    for (const [path, name] of linksToOthers(this.#context.request.engine, linking))
      if (name !== own) cached(this.#linkedAt, name, () => new Set()).add(path);
    const commit = offer?.commit ?? commitOfPackage(pinned);
    for (const name of [...requires.keys(), ...(this.request(own)?.requires.map((one) => one.name) ?? [])]) {
      if (commit !== undefined) cached(this.#companions, name, () => commit);
      if (candidate.source?.only !== undefined) cached(this.#bringers, name, () => new Set()).add(candidate.source);
    }
    return {
      ...candidate,
      title: pinned?.title ?? Object.values(builds)[0]?.manifest.title,
      engineRange,
      requires,
      builds,
    };
  }
}
