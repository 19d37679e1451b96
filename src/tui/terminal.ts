/** Takes over the terminal, and always gives it back. */
import { Writable } from 'node:stream';

const [ENTER, LEAVE] = ['\x1b[?1049h\x1b[?25l\x1b[?7l', '\x1b[?7h\x1b[?25h\x1b[?1049l'];

/** The terminal's other screen. */
export interface Terminal {
  /** Takes whole frames from Ink. */
  readonly frames: NodeJS.WriteStream;
  size(): { columns: number; rows: number };
  restore(): void;
}

/**
 * Each frame is painted over the last from the top. Ink's own way, erasing upwards, flickers, goes wrong after a
 * resize, and on a full screen clears the user's scrollback.
 */
export function takeTerminal(): Terminal {
  const { stdout, stdin } = process;
  const size = (): { columns: number; rows: number } => ({ columns: stdout.columns || 80, rows: stdout.rows || 24 });
  let isTaken = true;
  const paint = new Writable({
    write(frame: Buffer, _, done): void {
      const lines = String(frame).split('\n').slice(0, size().rows);
      if (isTaken && lines.length > 1)
        stdout.write(`\x1b[?2026h\x1b[H${lines.map((line) => `\x1b[2K${line}`).join('\r\n')}\x1b[?2026l`);
      done();
    },
  });
  const restore = (): void => {
    if (!isTaken) return;
    isTaken = false;
    process.off('exit', restore);
    if (stdin.readable) stdin.setRawMode(false);
    stdout.write(LEAVE);
  };
  process.on('exit', restore);
  stdout.write(ENTER);
  const frames = Object.defineProperties(paint, {
    columns: { get: () => size().columns },
    rows: { get: () => size().rows },
  });
  return { frames: frames as unknown as NodeJS.WriteStream, size, restore };
}
