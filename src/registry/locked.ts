import type { Location } from '../model/location.js';
import type { LockedOrigin } from '../origins/open.js';

/** A build in a registry of static files, be that its source or a mirror. */
export function registryOrigin(registry: Location, tree: string): LockedOrigin {
  return {
    location: registry,
    keepsOldBuilds: true,
    async open(session, _, name) {
      const [{ indexedOrigin }, { indexedArchiveIn }] = await Promise.all([
        import('./origin.js'),
        import('./indexed-archive.js'),
      ]);
      return indexedOrigin(session, indexedArchiveIn(session, registry, tree), name);
    },
  };
}
