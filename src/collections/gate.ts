/** A request's turn at a host. */
export interface Turn {
  /** Lowers the limit, after the host has refused. Says whether our other requests may have been the reason. */
  backOff(): boolean;
  end(): void;
}

const GOOD_TURNS_TO_WIDEN = 16;

import { once } from './tasks.js';

/** Admits requests to one host in order. The limit falls when the host refuses, and slowly returns. */
export class Gate {
  readonly #most: number;
  readonly #waiting: (() => void)[] = [];
  #limit: number;
  #active = 0;
  #good = 0;

  constructor(most: number) {
    this.#most = most;
    this.#limit = most;
  }

  async enter(): Promise<Turn> {
    await new Promise<void>((admit) => {
      this.#waiting.push(admit);
      this.#admit();
    });
    const wasCrowded = this.#active > 1;
    let isOver = false;
    return {
      backOff: () => {
        this.#good = 0;
        this.#limit = Math.max(1, this.#limit - 1);
        return wasCrowded || this.#active > (isOver ? 0 : 1);
      },
      end: once(() => {
        isOver = true;
        this.#active--;
        if (++this.#good % GOOD_TURNS_TO_WIDEN === 0) this.#limit = Math.min(this.#most, this.#limit + 1);
        this.#admit();
      }),
    };
  }

  #admit(): void {
    while (this.#active < this.#limit && this.#waiting.length > 0) {
      this.#active++;
      this.#waiting.shift()?.();
    }
  }
}
