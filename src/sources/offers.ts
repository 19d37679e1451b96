import { groupBy, sortedBy } from '../collections/order.js';
import { runsOn } from '../engines/describe.js';
import type { Engine } from '../engines/engine.js';
import type { Platform } from '../model/platform.js';
import { canonicalRange } from '../model/range.js';
import type { Build, Offer } from './source.js';

function offerOf(engine: Engine, builds: readonly [Build, ...Build[]], offeredFor: string | undefined): Offer {
  return {
    version: builds[0].manifest.version,
    title: builds[0].manifest.title,
    offeredFor,
    async build(platform: Platform): Promise<Build | { missing: string }> {
      const fitting = builds.filter((build) => runsOn(engine, build.manifest, platform));
      const [first, ...others] = sortedBy(fitting, (build) => Object.values(build.location).join());
      return first
        ? { ...first, twins: others.map((other) => other.origin) }
        : { missing: `there is no build for ${platform}` };
    },
  };
}

/** Groups the builds of one package into offers: by version, and by engine range where one platform has several. */
export function offersOf(engine: Engine, builds: readonly Build[], offeredFor?: string): Offer[] {
  return [...groupBy(builds, (build) => build.manifest.version).values()].flatMap((version) => {
    const onePerPlatform = new Set(version.map((build) => build.manifest.platform)).size === version.length;
    const groups = onePerPlatform
      ? [version]
      : [...groupBy(version, (build) => canonicalRange(build.manifest.engineRange)).values()];
    return groups.map((group) => offerOf(engine, group, offeredFor));
  });
}
