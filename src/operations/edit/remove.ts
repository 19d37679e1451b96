import { withoutValue, withValue } from '../../environment/edit-yaml.js';
import { WorldlockError } from '../../model/errors.js';
import { shownPath } from '../../model/location.js';
import type { EditResult } from '../../model/results.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import { operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { Draft } from './draft.js';
import { entryPath, labelFor, listedIn, splitLabel } from './entries.js';

/** Options of `remove`. */
export interface RemoveOptions extends CommonOptions {
  /** Each a name, or `label/name`. */
  readonly packages: readonly string[];
  /** The engine entry, where the file has several. */
  readonly engine?: string;
}

/** Removes packages from the environment file, and locks it. One that is inherited is set to `null`. */
export function remove(options: RemoveOptions): Promise<EditResult> {
  return operate(options, async (session) => {
    const draft = new Draft(session);
    for (const typed of options.packages) {
      const { named, name } = splitLabel(session, draft, typed.normalize('NFC'), options.engine);
      const isListed = (label?: string): boolean =>
        draft.environment.engines.some((one) => (label ?? one.label) === one.label && listedIn(one).includes(name));
      const label = isListed() ? labelFor(session, draft, named, name) : undefined;
      if (label === undefined || !isListed(label)) {
        const hint = didYouMean(
          name,
          draft.environment.engines.flatMap(listedIn),
          `\`worldlock tree --why ${name}\` shows what needs a package that is not listed`,
        );
        throw new WorldlockError(
          'package-not-found',
          `${shownPath(session.host, draft.file)} does not list ${quote(typed)}`,
          { hint },
        );
      }
      const at = entryPath(draft, label, name);
      draft.change((text) => withoutValue(text, at));
      if (isListed(label)) draft.change((text) => withValue(text, at, null));
      draft.edits.push({ label, package: name, range: null });
    }
    return draft.save(await draft.resolve());
  });
}
