import type { ProgressEvent } from '../model/events.js';
import { formatBytes, formatDuration } from '../model/words.js';

const WINDOW_MS = 5000;

/** Works out one step's rate and time left from its events. */
export class Meter {
  readonly started: number;
  #samples: { readonly time: number; readonly bytes: number }[] = [];
  #event: ProgressEvent;

  constructor(event: ProgressEvent, now: number) {
    this.started = now;
    this.#event = event;
    this.update(event, now);
  }

  get event(): ProgressEvent {
    return this.#event;
  }

  /** How much is done, from 0 to 1; undefined when the total is not known. */
  get share(): number | undefined {
    const { bytes, totalBytes } = this.#event;
    return totalBytes ? Math.min(1, bytes / totalBytes) : undefined;
  }

  update(event: ProgressEvent, now: number): void {
    if (event.bytes < this.#event.bytes) this.#samples = [];
    this.#event = event;
    this.#samples.push({ time: now, bytes: event.bytes });
    while (now - (this.#samples[1]?.time ?? now) > WINDOW_MS) this.#samples.shift();
  }

  /** Such as `212 MB of 5.9 GB, 48 MB/s, 1m 58s left`. */
  describe(now: number): string {
    const { bytes, totalBytes } = this.#event;
    const [oldest = { time: now, bytes }] = this.#samples;
    const rate = now - oldest.time < 200 ? 0 : ((bytes - oldest.bytes) * 1000) / (now - oldest.time);
    return [
      totalBytes ? `${formatBytes(bytes)} of ${formatBytes(totalBytes)}` : formatBytes(bytes),
      ...(rate > 0 ? [`${formatBytes(rate)}/s`] : []),
      ...(rate > 0 && totalBytes ? [`${formatDuration(Math.max(0, totalBytes - bytes) / rate)} left`] : []),
    ].join(', ');
  }
}

/** The words for each activity. */
export const ACTIVITIES: Readonly<
  Record<ProgressEvent['activity'], { readonly doing: string; readonly done: string }>
> = {
  download: { doing: 'Downloading', done: 'Downloaded' },
  unpack: { doing: 'UnpackOptions', done: 'Unpacked' },
  pack: { doing: 'Packing', done: 'Packed' },
  upload: { doing: 'Uploading', done: 'Uploaded' },
  verify: { doing: 'Checking', done: 'Checked' },
};
