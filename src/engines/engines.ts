import { WorldlockError } from '../model/errors.js';
import { didYouMean } from '../model/suggest.js';
import { listOf, quote } from '../model/words.js';
import type { Engine } from './engine.js';

/** The engines that one session knows. */
export class Engines {
  readonly all: readonly Engine[];
  /** The names that environment files may use. */
  readonly names: readonly string[];

  constructor(all: readonly Engine[]) {
    this.all = all;
    this.names = all.map((engine) => engine.name);
  }

  /** The engine of a name, in any letter case. */
  find(name: string): Engine | undefined {
    return this.all.find((engine) => engine.name === name.toLowerCase());
  }

  /** The engine of a name that stands in a lock or in one of worldlock's own records. */
  named(name: string): Engine {
    const engine = this.find(name);
    if (engine) return engine;
    throw new WorldlockError('state-invalid', `this machine has records of an unknown engine, ${quote(name)}`, {
      hint: 'a later release of worldlock may have written them, so upgrade it',
    });
  }

  /** The engine of a name that the user typed. */
  typed(name: string): Engine {
    const engine = this.find(name);
    if (engine) return engine;
    throw new WorldlockError('usage', `unknown engine ${quote(name)}`, {
      hint: didYouMean(name, this.names, `use ${listOf(this.names, 'or')}`),
    });
  }
}
