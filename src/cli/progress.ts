import type { ProgressEvent, WorldlockEvent } from '../model/events.js';
import { formatBytes, formatDuration, printable } from '../model/words.js';
import { labelled } from '../report/error-text.js';
import { ACTIVITIES, Meter } from '../report/meter.js';
import { type Line, render, toned } from '../report/style.js';

const REDRAW_MS = 100;
const PLAIN_LINE_MS = 10_000;
/** A step that is over this soon is not worth a line, unless it is a download. */
const BRIEF_MS = 500;
const BAR = 16;

/** Shows events on stderr: as live lines on a terminal, and as a plain line now and then in a log. */
export class ProgressView {
  readonly #stream: NodeJS.WriteStream;
  readonly #colour: boolean;
  readonly #live: boolean;
  readonly #meters = new Map<string, Meter>();
  #timer: NodeJS.Timeout | undefined;
  #drawn = 0;

  constructor(stream: NodeJS.WriteStream, colour: boolean) {
    this.#stream = stream;
    this.#colour = colour;
    this.#live = stream.isTTY === true && process.env.TERM !== 'dumb';
  }

  show(event: WorldlockEvent): void {
    if (event.type === 'progress') this.#progress(event);
    else this.#print(labelled(event.type, event.type === 'note' ? 'cyan' : 'yellow', event.message));
  }

  close(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#meters.clear();
    if (this.#drawn > 0) this.#print([]);
  }

  #progress(event: ProgressEvent): void {
    const now = performance.now();
    const { activity, subject, totalBytes } = event;
    const key = `${activity} ${subject}`;
    const meter = this.#meters.get(key);
    if (event.finished) {
      this.#meters.delete(key);
      const elapsed = now - (meter?.started ?? now);
      const worthSaying = event.finished === 'done' && (activity === 'download' || elapsed > BRIEF_MS);
      const line = `${ACTIVITIES[activity].done} ${subject} (${formatBytes(event.bytes)} in ${formatDuration(elapsed / 1000)})`;
      this.#print(worthSaying ? [toned('dim', line)] : []);
    } else if (meter) meter.update(event, now);
    else {
      this.#meters.set(key, new Meter(event, now));
      this.#timer ??= setInterval(() => this.#tick(), this.#live ? REDRAW_MS : PLAIN_LINE_MS).unref();
      if (!this.#live && activity === 'download')
        this.#print([`Downloading ${subject}${totalBytes ? ` (${formatBytes(totalBytes)})` : ''}`]);
    }
  }

  #tick(): void {
    const now = performance.now();
    const plain = (meter: Meter): string =>
      `${ACTIVITIES[meter.event.activity].doing} ${meter.event.subject}: ${meter.describe(now)}`;
    this.#print(this.#live ? [] : [...this.#meters.values()].map(plain));
  }

  /** A live line never wraps, so that moving up one row for each finds the first. */
  #liveLine(meter: Meter, now: number): string {
    const width = Math.max(20, (this.#stream.columns || 80) - 1);
    const filled = Math.round((meter.share ?? 0) * BAR);
    const figures = meter.describe(now);
    const name = printable(`${ACTIVITIES[meter.event.activity].doing} ${meter.event.subject}`).slice(
      0,
      Math.max(12, width - figures.length - 2),
    );
    const roomy = meter.share !== undefined && name.length + BAR + 46 <= width;
    return `${name}  ${roomy ? `[${'#'.repeat(filled)}${'-'.repeat(BAR - filled)}] ` : ''}${figures}`.slice(0, width);
  }

  #print(lines: readonly Line[]): void {
    const now = performance.now();
    const shown = this.#live ? [...this.#meters.values()].filter((meter) => now - meter.started >= REDRAW_MS) : [];
    const live = shown.slice(0, Math.max(1, (this.#stream.rows || 24) - 2)).map((meter) => this.#liveLine(meter, now));
    const text = (this.#drawn > 0 ? `\x1b[${this.#drawn}A\r\x1b[J` : '') + render([...lines, ...live], this.#colour);
    this.#drawn = live.length;
    if (text !== '') this.#stream.write(text);
  }
}
